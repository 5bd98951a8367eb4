"""wdnkit solve."""

import wdnkit
from wdnkit.cli.common_options import Encoding, EngineName, Json, ModelOrProblem, Out, Rules, ScenarioName, Units
from wdnkit.cli.printing import print_and_save

EXAMPLE = "town.inp --scenario peak_hour --engine hardy-cross"


def command(
    model: ModelOrProblem,
    scenario: ScenarioName = "as_modelled",
    engine: EngineName = "epanet",
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Solve one steady state."""
    result = wdnkit.solve(model, scenario, engine=engine, rules=rules, encoding=encoding, units=units)
    print_and_save(result, as_json, out)
