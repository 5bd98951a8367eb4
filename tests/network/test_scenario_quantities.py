"""A scenario's text is parsed once, when the scenario is made."""

import dataclasses

import pytest
from pytest import approx

import wdnkit
from wdnkit.choices import ScenarioKind
from wdnkit.network.apply_scenario import apply
from wdnkit.units import Quantity, quantities


def town(headloss="H-W", roughness=130):
    builder = wdnkit.Builder(headloss=headloss)
    builder.reservoir("R", head="60 m")
    builder.tank("T", elevation="30 m", level="2 m", max_level="5 m", diameter="8 m")
    builder.junction("A", demand="5 L/s")
    builder.pipe("P1", "R", "A", length="500 m", diameter="200 mm", roughness=roughness)
    builder.pipe("P2", "A", "T", length="500 m", diameter="200 mm", roughness=roughness)
    return builder.build()


def as_text(text, kind):
    return text


def scenario_with_every_quantity(written):
    return wdnkit.Scenario(
        "everything",
        extends="extended",
        demands={"A": written("7 L/s", "flow")},
        fire={"A": written("30 L/s", "flow")},
        fire_flow=written("30 L/s", "flow"),
        tank_levels={"T": written("10 ft", "length")},
        reservoir_heads={"R": written("70 m", "length")},
        diameters={"P1": written("6 in", "diameter")},
        roughness={"P1": written("0.5 mm", "roughness")},
        duration=written("3 h", "time"),
        fire_start=written("1 h", "time"),
        fire_duration=written("60 min", "time"),
        minimum_pressure=written("5 m", "pressure"),
        required_pressure=written("20 psi", "pressure"),
    )


@pytest.mark.parametrize("write_quantity", [as_text, Quantity.parse])
def test_text_and_quantities_apply_alike_and_are_not_parsed_again(write_quantity, monkeypatch):
    network = town("D-W", roughness="0.1 mm")
    scenario = scenario_with_every_quantity(write_quantity)
    monkeypatch.setattr(quantities, "split_quantity", lambda text, kind: pytest.fail(f"{text} was parsed again"))

    applied = apply(network, scenario)

    assert applied.demands.base_lps.tolist() == approx([7, 30])
    assert applied.tanks.level_m["T"] == 3.048
    assert applied.reservoirs.head_m["R"] == 70
    assert applied.pipes.diameter_mm["P1"] == 152.4
    assert applied.pipes.roughness["P1"] == 0.5
    assert applied.times.duration_s == 3 * 3600
    assert applied.patterns["fire"] == (0, 1, 0, 0)
    assert applied.options.minimum_pressure_m == 5
    assert applied.options.required_pressure_m == approx(14.06, abs=0.01)


def test_a_quantity_of_the_wrong_kind_is_refused():
    with pytest.raises(wdnkit.InputError, match='fire: "m" is not a unit of flow'):
        wdnkit.Scenario(fire={"A": Quantity.parse("30 m", "length")})


@pytest.mark.parametrize("roughness", ["0.5 mm", Quantity.parse("0.5 mm", "roughness")])
def test_a_roughness_height_is_refused_under_hazen_williams(roughness):
    scenario = wdnkit.Scenario(roughness={"P1": roughness})
    with pytest.raises(wdnkit.InputError, match='5 mm" must be a plain number under H-W'):
        apply(town(), scenario)


def test_a_scenario_can_be_remade_from_its_fields():
    scenario = scenario_with_every_quantity(as_text)
    assert scenario.fire == {"A": "30 L/s"}
    assert wdnkit.Scenario(**dataclasses.asdict(scenario)) == scenario


def test_a_fire_changes_the_kind_but_not_the_base():
    scenario = wdnkit.Scenario("school", extends="peak_hour", fire={"A": "30 L/s"})
    assert scenario.base is ScenarioKind.PEAK_HOUR
    assert scenario.kind is ScenarioKind.FIRE
