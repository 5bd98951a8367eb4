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
    "base", "child", "controlled_links", "display", "first_state", "flow", "has_fire", "is_extended", "kind", "kinds",
    "labels", "link_column", "multiplier", "node_column", "other_sections", "paths", "problem", "say", "step", "steps",
    "study", "table", "text", "tolerance", "trials", "value", "worst",
}  # fmt: skip
# Offered, though an internal attribute of another class has the same name.
OFFERED = {"wdnkit.Worksheet.table"}
# The classes that users construct. All others come back as results.
CONSTRUCTED = (wdnkit.Builder, wdnkit.Scenario)
# JSON objects whose keys depend on the input, and so are not part of the interface.
KEYED_BY_INPUT = ("corrections_lps", "results")
LONGEST_DEFAULT = 40  # characters; a whole demand pattern would swamp its line
RECORDS_SAMPLED = 60  # of each JSON list, whose records repeat their keys


def _signature_lines(name, function):
    """A line for each parameter, with its position, unless it is keyword-only, and its default."""
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameters):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)[:LONGEST_DEFAULT]
        yield f"{name}({parameter.name}): {place}, {default}"


def _member_lines(class_name, public_class):
    members = set(vars(public_class))
    if dataclasses.is_dataclass(public_class):
        members |= {field.name for field in dataclasses.fields(public_class)}
    for member in members:
        name = f"{class_name}.{member}"
        is_internal = member.startswith("_") or member in INTERNAL
        if is_internal and name not in OFFERED:
            continue
        yield name
        if public_class is wdnkit.Builder:
            yield from _signature_lines(name, getattr(public_class, member))


def python_names():
    for module in (wdnkit, wdnkit.calc, wdnkit.plot):
        for exported in module.__all__:
            value = getattr(module, exported)
            name = f"{module.__name__}.{exported}"
            yield name
            if inspect.isfunction(value) or value in CONSTRUCTED:
                yield from _signature_lines(name, value)
            if inspect.isclass(value):
                yield from _member_lines(name, value)


def _flags_of(program, typer_app):
    for name, command in typer.main.get_command(typer_app).commands.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                if flag.startswith("--"):
                    yield f"{program} {name} {flag}"


def flags():
    yield from _flags_of("wdnkit", app)
    yield from _flags_of("wdnkit calc", calculations_app())


def _keys(path, value):
    if isinstance(value, dict) and not path.endswith(KEYED_BY_INPUT):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value[:RECORDS_SAMPLED]:
            yield from _keys(path, item)


def json_keys():
    study = STORED / "study.toml"
    tower = ROOT / "inp_templates" / "pumped_storage.inp"
    results = {
        "run": wdnkit.run(study),
        "solve": wdnkit.solve(study, "peak_hour"),
        "simulate": wdnkit.simulate(tower),
        "compare": wdnkit.compare(study),
        "hardy-cross": wdnkit.hardy_cross(STORED / "problem.toml"),
        "check": wdnkit.check(study),
        "fireflow": wdnkit.fire_flow(tower, curves=True, duration="1 h", residual="40 m", solver="sweep"),
        "outages": wdnkit.outages(study, solver="sweep"),
        "size": wdnkit.size(study, evaluations=10),
        "calc": wdnkit.calc.water(),
    }
    for name, result in results.items():
        document = json.loads(wdnkit.to_json(result))
        yield from _keys(f"json {name}", document)


def current():
    return {*python_names(), *flags(), *json_keys()}


if __name__ == "__main__":
    pinned = set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()
    lines = sorted(pinned | current())
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8")
