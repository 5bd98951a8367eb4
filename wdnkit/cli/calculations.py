"""A subcommand of `wdnkit calc` for each planning function, made from its signature."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

import wdnkit
from wdnkit.cli.calc_command import EXAMPLE
from wdnkit.cli.shared import Json, Units, finish, labels, make_app
from wdnkit.errors import InputError
from wdnkit.units import Display

EXAMPLES = {
    "population": "--method arithmetic --census 1981=2310000,2001=2600000 --year 2055",
    "population_by_density": '--area "40 ha" --density "150 /ha"',
    "design_period": "--component storage",
    "demand": '--population 30000 --per-capita "200 L/d" --losses "15 %"',
    "fire_by_population": "--population 30000",
    "fire_national_board": "--population 100000",
    "fire_iso": '--floor-area "1200 m2" --construction joisted-masonry --storeys 3 --exposure 0.2',
    "hydrant_test": '--flow "950 gpm" --static "65 psi" --residual "48 psi"',
    "storage": '--demand "125 L/s" --breakdown "3 h" --fire "30 L/s" --supply 0,1,1',
    "pipe": EXAMPLE.removeprefix("pipe "),
    "reynolds": '--flow "285 L/min" --diameter "1 in" --temperature "70 C"',
    "water": '--temperature "10 C"',
    "roughness": '--material "cast iron" --age 20',
    "equivalent": '--arrangement series --pipes "1000 m of 350 mm, 800 m of 250 mm" --diameter "300 mm"',
    "section": '--pipes "2 x 350 mm, 500 mm, 300 mm" --c 135 --population 70000',
    "circle": '--fire "30 L/s" --pipes "4 x 150 mm" --c 130',
    "intake_ports": '--flow "113500 m3/d" --velocity "0.08 m/s"',
    "gate_levels": '--surface "85 m" --submergence "2 m" --gate-height "3 m" --lowest "65 m"',
    "flotation": (
        '--outside "10 m" --inside "8 m" --height "35 m" --submerged "30 m" --slab-side "15 m" --slab-depth "2.5 m"'
    ),
    "bar_screen": '--approach "1 m/s" --bar "15 mm" --gap "25 mm"',
    "screen_opening": '--flow "8 m3/s" --width "5 m" --height "2 m" --bar "20 mm" --gap "70 mm" --clogged "30 %"',
    "kirschmer": '--approach "0.6 m/s" --bar "15 mm" --gap "25 mm" --angle "60 deg"',
}
_HELP = {
    "method": "arithmetic, geometric or exponential.",
    "growth": 'A year, like "2 %".',
    "census": "Counts by year, like 1981=2310000,2001=2600000.",
    "construction": "wood-frame, joisted-masonry, non-combustible or fire-resistive.",
    "arrangement": "series or parallel.",
    "shape": "sharp, rounded-upstream, rounded or circular.",
    "pipes": "Between commas.",
    "pattern": "The demand through one day, between commas.",
    "supply": "The supply through one day, between commas. By default constant.",
    "line": "x1,y1,x2,y2 on the model.",
    "model": "A model with coordinates.",
    "c": "Hazen-Williams C.",
    "f": "A fixed Darcy friction factor.",
}
# By a parameter's annotation: what reads it from text.
_READERS: dict[str, Callable[[str], Any]] = {
    "Sequence[str]": labels,
    "Sequence[float]": lambda text: [float(item) for item in labels(text)],
    "Mapping[int, float]": lambda text: {
        int(year): float(people) for year, people in (item.replace(":", "=").split("=") for item in labels(text))
    },
    "Network": lambda text: wdnkit.read(text),
}
_TYPES = {"str": str, "float": float, "int": int, "bool": bool}


def _as_command(function: Callable[..., Any]) -> Callable[..., None]:
    parameters, readers = [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        kind, default = parameter.annotation.removesuffix(" | None"), parameter.default
        if kind in _READERS:
            readers[name], default = _READERS[kind], default if default is parameter.empty else None
        option = typer.Option(f"--{name.replace('_', '-')}", help=_HELP.get(name, ""))
        annotation = Annotated[_TYPES.get(kind, str) | None, option]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, parameter.KEYWORD_ONLY, default=default, annotation=annotation))

    def command(units: str | None, as_json: bool, **given: Any) -> None:
        for name, text in given.items():
            try:
                given[name] = readers[name](text) if name in readers and text is not None else text
            except ValueError:
                raise InputError(f'--{name} cannot be read from "{text}". {_HELP[name]}') from None
        try:
            working = function(**{name: value for name, value in given.items() if value is not None})
        except ArithmeticError:
            raise InputError("these values are too extreme to calculate with. Check them and their units.") from None
        finish(working, as_json, None, working.text(Display(units or "si")))  # type: ignore[arg-type]

    for name, default, kind in (("units", None, Units), ("as_json", False, Json)):
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def calculations_app() -> typer.Typer:
    app = make_app()
    intro = 'Hand calculations that show formula, substitution and result. Quantities take a unit, like "150 mm".'
    app.callback(help=intro, epilog=f"\b\nExample:\n  wdnkit calc {EXAMPLE}")(lambda: None)
    for name, example in EXAMPLES.items():
        function, command = getattr(wdnkit.calc, name), name.replace("_", "-")
        text = inspect.cleandoc(function.__doc__).partition(">>>")[0].replace("`", "").strip()
        app.command(command, help=text, epilog=f"\b\nExample:\n  wdnkit calc {command} {example}")(
            _as_command(function)
        )
    return app
