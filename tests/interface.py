"""The public interface as lines of text. Run this file to add new lines to the pinned ones."""

import dataclasses
import inspect
import json

import typer.main

import wdnkit
from samples import DATA, ROOT
from wdnkit.cli import app
from wdnkit.cli.calculations import calculations_app

STORED = DATA / "schema_1"
PINNED = STORED / "interface.txt"
# Attributes that the package's own modules share, and that docs/python.md does not offer.
INTERNAL = {
    *(
        "study",
        "problem",
        "paths",
        "trials",
        "flow",
        "tolerance",
        "worst",
        "child",
        "base",
        "kind",
        "has_fire",
        "is_extended",
    ),
    *(
        "table",
        "node_column",
        "link_column",
        "labels",
        "kinds",
        "multiplier",
        "display",
        "controlled_links",
        "other_sections",
    ),
    *("first_state", "steps", "step", "say", "value", "text"),
}


def _parameters(name, function):
    """Each with its position, unless it is keyword-only, and its default."""
    yield name
    for at, one in enumerate(inspect.signature(function).parameters.values()):
        default = "required" if one.default is one.empty else repr(one.default)[:40]
        yield f"{name}({one.name}): {'keyword' if one.kind is one.KEYWORD_ONLY else at}, {default}"


def python_names():
    for module in (wdnkit, wdnkit.calc, wdnkit.plot):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from (
                _parameters(full, value) if inspect.isfunction(value) or name in ("Builder", "Scenario") else [full]
            )
            if inspect.isclass(value):
                fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
                for member in (
                    member
                    for member in {*fields, *vars(value)}
                    if not member.startswith("_")
                    and (member not in INTERNAL or (name, member) == ("Worksheet", "table"))
                ):
                    yield from (
                        _parameters(f"{full}.{member}", getattr(value, member))
                        if name == "Builder"
                        else [f"{full}.{member}"]
                    )


def flags():
    for prefix, one in (("wdnkit", app), ("wdnkit calc", calculations_app())):
        for name, command in typer.main.get_command(one).commands.items():
            options = (option for parameter in command.params for option in parameter.opts + parameter.secondary_opts)
            yield from (f"{prefix} {name} {option}" for option in options if option.startswith("--"))


def _keys(path, value):
    if isinstance(value, dict) and not path.endswith(("corrections_lps", "results")):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value[:60]:
            yield from _keys(path, item)


def json_keys():
    study, tower = STORED / "study.toml", ROOT / "inp_templates" / "pumped_storage.inp"
    results = {
        "run": wdnkit.run(study),
        "solve": wdnkit.solve(study, "peak_hour"),
        "simulate": wdnkit.simulate(tower),
        "compare": wdnkit.compare(study),
        "hardy-cross": wdnkit.hardy_cross(STORED / "problem.toml"),
        "check": wdnkit.check(study),
        "fireflow": wdnkit.fire_flow(tower, curves=True, duration="1 h", residual="40 m"),
        "outages": wdnkit.outages(study),
        "size": wdnkit.size(study, evaluations=10),
        "calc": wdnkit.calc.water(),
    }
    for name, result in results.items():
        yield from _keys(f"json {name}", json.loads(wdnkit.to_json(result)))


def current():
    return {*python_names(), *flags(), *json_keys()}


if __name__ == "__main__":
    pinned = set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()
    PINNED.write_text("\n".join(sorted(pinned | current())) + "\n", encoding="utf-8")
