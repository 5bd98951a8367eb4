"""Networks built from Python."""

from pytest import approx

import wdnkit


def test_a_built_pump_station_switches_on_its_tanks_level():
    station = wdnkit.Builder(duration="24 h")
    station.reservoir("R", head="0 m")
    station.junction("A")
    station.junction("B", demand="5 L/s")
    station.tank("T", elevation="30 m", level="2 m", max_level="5 m", diameter="8 m")
    station.pump("Pump", "R", "A", curve=[("20 L/s", "35 m")])
    station.level_switch("Pump", tank="T", open_below="1 m", close_above="4 m")
    station.pipe("P", "A", "T", length="50 m", diameter="200 mm", roughness=130)
    station.valve("V", "A", "B", type="PRV", diameter="100 mm", setting="20 m")

    run = wdnkit.simulate(station.build())

    assert run.nodes.loc["T", ["min_pressure_m", "max_pressure_m"]].tolist() == approx([1, 4], abs=0.001)
    assert run.pressure_m["B"].tolist() == approx([20] * 25, abs=0.001)
    assert run.pump_power_kw["Pump"].min() == 0 < run.pump_power_kw["Pump"].max()


def test_each_method_returns_the_builder():
    town = (
        wdnkit.Builder()
        .reservoir("R", head="0 m")
        .junction("A")
        .junction("B")
        .tank("T", elevation="30 m", level="2 m", max_level="5 m", diameter="8 m")
        .pump("Pump", "R", "A", power="5 kW")
        .level_switch("Pump", tank="T", open_below="1 m", close_above="4 m")
        .pipe("P", "A", "T", length="50 m", diameter="200 mm", roughness=130)
        .valve("V", "A", "B", type="PRV", diameter="100 mm", setting="20 m")
        .build()
    )
    assert list(town.link_ids) == ["P", "Pump", "V"]
