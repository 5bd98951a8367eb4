"""wdnkit solve."""

import wdnkit
from wdnkit.cli.shared import Encoding, Engine, Json, Model, Out, Rules, ScenarioName, Units, finish

EXAMPLE = "town.inp --scenario peak_hour --engine hardy-cross"


def command(
    model: Model,
    scenario: ScenarioName = "as_modelled",
    engine: Engine = "epanet",
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Solve one steady state."""
    finish(wdnkit.solve(model, scenario, engine=engine, rules=rules, encoding=encoding, units=units), as_json, out)
