"""A subcommand of `wdnkit calc` for each planning function, made from its signature and its docstring."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from types import NoneType, UnionType
from typing import Annotated, TypeAlias, get_args

import typer

import wdnkit
from wdnkit import calc
from wdnkit.choices import UnitSystem
from wdnkit.cli.common_options import Json, Units, comma_separated
from wdnkit.cli.printing import print_text
from wdnkit.cli.typed_flags import flag_notices
from wdnkit.cli.typer_setup import example_epilog, make_app
from wdnkit.errors import InputError
from wdnkit.network.model import Network
from wdnkit.planning.working import Calculation
from wdnkit.units import Display
from wdnkit.units.assumed_units import assumed_units

PlanningFunction: TypeAlias = Callable[..., Calculation]
Reader: TypeAlias = Callable[[str], object]

_INTRODUCTION = 'Hand calculations that show formula, substitution and result. Quantities take a unit, like "150 mm".'

# Every subcommand, in the order that --help lists them, with the options of its example.
EXAMPLES: dict[PlanningFunction, str] = {
    calc.population: "--method arithmetic --census 1981=2310000,2001=2600000 --year 2055",
    calc.population_by_density: '--area "40 ha" --density "150 /ha"',
    calc.design_period: "--component storage",
    calc.demand: '--population 30000 --per-capita "200 L/d" --losses "15 %"',
    calc.fire_by_population: "--population 30000",
    calc.fire_national_board: "--population 100000",
    calc.fire_iso: '--floor-area "1200 m2" --construction joisted-masonry --storeys 3 --exposure 0.2',
    calc.hydrant_test: '--flow "950 gpm" --static "65 psi" --residual "48 psi"',
    calc.storage: '--demand "125 L/s" --breakdown "3 h" --fire "30 L/s" --supply 0,1,1',
    calc.pipe: '--flow "150 L/s" --diameter "400 mm" --c 100',
    calc.reynolds: '--flow "285 L/min" --diameter "1 in" --temperature "70 C"',
    calc.water: '--temperature "10 C"',
    calc.roughness: '--material "cast iron" --age 20',
    calc.equivalent: '--arrangement series --pipes "1000 m of 350 mm, 800 m of 250 mm" --diameter "300 mm"',
    calc.section: '--pipes "2 x 350 mm, 500 mm, 300 mm" --c 135 --population 70000',
    calc.circle: '--fire "30 L/s" --pipes "4 x 150 mm" --c 130',
    calc.intake_ports: '--flow "113500 m3/d" --velocity "0.08 m/s"',
    calc.gate_levels: '--surface "85 m" --submergence "2 m" --gate-height "3 m" --lowest "65 m"',
    calc.flotation: (
        '--outside "10 m" --inside "8 m" --height "35 m" --submerged "30 m" --slab-side "15 m" --slab-depth "2.5 m"'
    ),
    calc.bar_screen: '--approach "1 m/s" --bar "15 mm" --gap "25 mm"',
    calc.screen_opening: '--flow "8 m3/s" --width "5 m" --height "2 m" --bar "20 mm" --gap "70 mm" --clogged "30 %"',
    calc.kirschmer: '--approach "0.6 m/s" --bar "15 mm" --gap "25 mm" --angle "60 deg"',
}
_OPTION_HELP = {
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


def calculations_app() -> typer.Typer:
    app = make_app()

    @app.callback(help=_INTRODUCTION, epilog=_epilog(calc.pipe))
    def top_level() -> None:
        """Typer takes an app's own help from a callback."""

    for function in EXAMPLES:
        add_to_app = app.command(command_name(function), help=_help_text(function), epilog=_epilog(function))
        add_to_app(_as_command(function))
    return app


def command_name(function: PlanningFunction) -> str:
    return function.__name__.replace("_", "-")


def _epilog(function: PlanningFunction) -> str:
    return example_epilog(f"calc {command_name(function)} {EXAMPLES[function]}")


def _help_text(function: PlanningFunction) -> str:
    """The docstring, without its Python example and its backquotes."""
    docstring = inspect.getdoc(function) or ""
    prose = docstring.partition(">>>")[0]
    return prose.replace("`", "").strip()


def _as_command(function: PlanningFunction) -> Callable[..., None]:
    parameters = inspect.signature(function, eval_str=True).parameters

    def command(units: str | None, as_json: bool, **options: object) -> None:
        arguments = {
            name: _read_option(parameters[name], value) for name, value in options.items() if value is not None
        }
        try:
            working = function(**arguments)
        except ArithmeticError:
            raise InputError("these values are too extreme to calculate with. Check them and their units.") from None
        display = Display(UnitSystem.parse(units or UnitSystem.SI, "a unit system"))
        working.notes += [notice.message for notice in (*flag_notices(), *assumed_units(arguments))]
        if display.system == UnitSystem.US and not as_json and working.text(display) == working.text():
            working.note_unused("units", "no result of this calculation has a US unit")
        print_text(wdnkit.to_json(working) if as_json else working.text(display))

    # Typer finds a command's options in its signature and its annotations.
    options = [_as_option(parameter) for parameter in parameters.values()]
    options.append(Parameter("units", Parameter.KEYWORD_ONLY, default=None, annotation=Units))
    options.append(Parameter("as_json", Parameter.KEYWORD_ONLY, default=False, annotation=Json))
    command.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in options}
    return command


def _as_option(parameter: Parameter) -> Parameter:
    """A parameter of a planning function, as Typer must see it to make an option of it."""
    value_type = _value_type(parameter)
    default = parameter.default
    if value_type in _READERS:
        value_type = str
        if default is not Parameter.empty:
            default = None  # an option that is None is not passed on, so the function's own default applies
    flag = "--" + parameter.name.replace("_", "-")
    option = typer.Option(flag, help=_OPTION_HELP.get(parameter.name, ""))
    annotation = Annotated[value_type | None, option]  # type: ignore[valid-type]
    return Parameter(parameter.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _value_type(parameter: Parameter) -> type:
    """The annotation without its `| None`."""
    if isinstance(parameter.annotation, UnionType):
        return next(member for member in get_args(parameter.annotation) if member is not NoneType)
    return parameter.annotation


def _read_option(parameter: Parameter, value: object) -> object:
    """An option's value, as the planning function takes it."""
    reader = _READERS.get(_value_type(parameter))
    if reader is None:
        return value
    try:
        return reader(str(value))
    except ValueError:
        name = parameter.name
        raise InputError(f'--{name} cannot be read from "{value}". {_OPTION_HELP[name]}') from None


def _read_numbers(text: str) -> list[float]:
    return [float(item) for item in comma_separated(text)]


def _read_census(text: str) -> dict[int, float]:
    census = {}
    for item in comma_separated(text):
        year, people = item.replace(":", "=").split("=")
        if int(year) in census:
            raise InputError(f"--census has two counts for {int(year)}. Keep one.")
        census[int(year)] = float(people)
    return census


def _read_model(path: str) -> Network:
    return wdnkit.read(path)


# Typer reads str, int, float and bool by itself. A parameter of any other type needs a reader here.
_READERS: dict[object, Reader] = {
    Sequence[str]: comma_separated,
    Sequence[float]: _read_numbers,
    Mapping[int, float]: _read_census,
    Network: _read_model,
}
