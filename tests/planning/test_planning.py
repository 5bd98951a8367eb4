"""Published hand calculations, against their exact values."""

import pytest
from pytest import approx

import wdnkit
from samples import codes
from wdnkit import calc
from wdnkit.planning.cost import Price, estimate

CENSUS = {1940: 1.50e6, 1965: 1.90e6, 1981: 2.31e6, 2001: 2.60e6}
SECTION_A = ["2 x 350 mm", "500 mm", "300 mm"]
SECTION_B = ["3 x 200 mm", "300 mm"]
WORKED = [
    (calc.pipe("150 L/s", "400 mm", c=100), {"velocity_mps": "1.194", "gradient_m_per_km": "5.452"}),
    (
        calc.demand(30_000, "200 L/d", fire="30 L/s"),
        {"average_lps": "69.44", "transmission_lps": "155.0", "main_lps": "173.61"},
    ),
    (calc.pipe("173.61 L/s", gradient="2 m/km", c=100), {"diameter_mm": "519.5"}),
    (calc.pipe("173.61 L/s", "500 mm", c=100), {"velocity_mps": "0.884", "gradient_m_per_km": "2.41"}),
    (calc.equivalent("series", ["1000 m of 350 mm", "800 m of 250 mm"], "300 mm"), {"length_m": "2416.3"}),
    (calc.equivalent("parallel", ["1000 m of 250 mm", "1000 m of 300 mm"], "300 mm"), {"length_m": "409.7"}),
    (calc.equivalent("series", ["1000 m of 350 mm", "800 m of 250 mm"], length="2416.3 m"), {"diameter_mm": "300.0"}),
    (calc.reynolds("285 L/min", "1 in", "0.42e-6 m2/s"), {"velocity_mps": "9.374", "reynolds": "566919"}),
    (calc.water("20 C"), {"density_kg_m3": "998.2"}),
    (calc.water("158 F"), {"density_kg_m3": "977.8"}),
    (
        calc.section(SECTION_A, 100, 70_000),
        {"discharge_lps": "405.1", "capacity_lps": "320.8", "margin_percent": "-20.8"},
    ),
    (calc.section(SECTION_A, 135, 70_000), {"capacity_lps": "433.1", "margin_percent": "6.9"}),
    (
        calc.section(SECTION_B, 100, 20_000),
        {"discharge_lps": "115.7", "capacity_lps": "83.3", "margin_percent": "-28.1"},
    ),
    (calc.section(SECTION_B, 135, 20_000), {"capacity_lps": "112.4", "margin_percent": "-2.9"}),
    (calc.population("arithmetic", census=CENSUS, year=2055), {"rate": "18033", "population": "3573770"}),
    (calc.population("arithmetic", census=CENSUS, year=2055, mean_of_intervals=True), {"rate": "18708"}),
    (calc.population("exponential", 120, "2.05 %", 30), {"population": "222"}),
    (calc.population("geometric", census={2000: 1000, 2010: 2000}, year=2030), {"population": "8000.0"}),
    (calc.population_by_density("2 km2", "150 /ha"), {"population": "30000.0"}),
    (calc.design_period("storage"), {"years": "50"}),
    (calc.demand(222, "220 L/d", "20000 L/d", safety_factor=1.5), {"average_lpd": "103260"}),
    (calc.fire_national_board(10_000), {"flow_lpm": "11823"}),
    (calc.fire_national_board(100_000), {"flow_lpm": "34746"}),
    (calc.fire_by_population(10_001), {"flow_lps": "25"}),
    (calc.fire_iso("10000 ft2", "joisted-masonry", 3, exposure=0.2), {"construction_gpm": "2500", "flow_gpm": "3000"}),
    (calc.fire_iso("400 ft2", "fire-resistive"), {"flow_gpm": "500"}),
    (calc.fire_iso("200000 ft2", "wood-frame"), {"flow_gpm": "6000"}),
    (calc.hydrant_test("50 L/s", "60 psi", "40 psi"), {"flow_lps": "72.70"}),
    (calc.storage("100 L/s", [1], [0, 1], "1 h", "30 L/s"), {"balancing_m3": "4320.0", "total_m3": "4896.0"}),
    (calc.roughness("cast iron", 10), {"c": "110"}),
    (
        calc.intake_ports("113500 m3/d", "0.08 m/s"),
        {"area_m2": "16.42", "side_m": "2.87", "chosen_side_m": "3.00", "loss_m": "0.000754"},
    ),
    (
        calc.gate_levels("85 m", "2 m", "3 m", "65 m"),
        {"level1_m": "81.5", "level2_m": "76.0", "level3_m": "70.5", "level4_m": "65.0"},
    ),
    (calc.flotation("10 m", "8 m", "35 m", "30 m", "15 m", "2.5 m", "2308 kg/m3"), {"safety_factor": "1.18"}),
    (calc.bar_screen("1 m/s", "15 mm", "25 mm"), {"velocity_mps": "1.600", "loss_m": "0.114"}),
    (
        calc.screen_opening("8 m3/s", "5 m", "2 m", "20 mm", "70 mm", "30 %"),
        {"bars": "55", "area_m2": "7.84", "loss_m": "0.301"},
    ),
    (calc.kirschmer("0.6 m/s", "15 mm", "25 mm", "60 deg"), {"loss_m": "0.0195"}),
]


@pytest.mark.parametrize(("working", "exact"), WORKED, ids=[working.title for working, _ in WORKED])
def test_worked_examples_to_their_last_digit(working, exact):
    for key, published in exact.items():
        decimals = len(published.partition(".")[2])
        assert f"{working[key]:.{decimals}f}" == published, key


def test_flows_from_heads():
    losses = (2.57, 34.98, 4.15, 4.20, 2.32, 0.05)
    workings = [calc.pipe(diameter="14 in", loss=f"{loss} m", length="1000 m", c=100) for loss in losses]
    flows_m3h = [3.6 * working["flow_lps"] for working in workings]
    assert flows_m3h == approx([264.0, 1081.2, 342.0, 344.2, 249.8, 31.46], abs=0.05)
    assert sum(flows_m3h[:2]) - sum(flows_m3h[2:5]) == approx(409.2, abs=0.05)


@pytest.mark.parametrize("law", [{"roughness": "0.26 mm"}, {"manning": 0.012}, {"f": 0.02}, {"material": "PVC"}])
def test_any_one_of_three_from_the_other_two(law):
    gradient = f"{calc.pipe('40 L/s', '200 mm', **law)['gradient_m_per_km']} m/km"
    assert calc.pipe("40 L/s", gradient=gradient, **law)["diameter_mm"] == approx(200)
    assert calc.pipe(diameter="200 mm", gradient=gradient, **law)["flow_lps"] == approx(40)


def test_verdicts():
    assert [calc.section(SECTION_A, c, 70_000)["verdict"] for c in (100, 135)] == ["too small", "adequate"]
    assert calc.hydrant_test("1000 gpm", "60 psi", "20 psi")["colour"] == "green"
    assert calc.reynolds("0.1 L/s", "100 mm")["regime"] == "laminar"
    assert calc.reynolds("0.25 L/s", "100 mm")["regime"] == "transitional"
    assert calc.reynolds("1 L/s", "100 mm")["regime"] == "turbulent"


def test_a_line_and_a_circle_on_a_model():
    grid = wdnkit.layout("grid", 3, 4, demand="12 L/s")
    section = calc.section(model=grid, line=[200, 0, 200, -1])
    assert section["capacity_lps"] == approx(calc.section(["3 x 200 mm"], 130, 1)["capacity_lps"])
    assert section["population"] == approx(6 * 86_400 / 200)
    circle = calc.circle("30 L/s", model=grid, centre="J6", radius=100)
    assert circle["capacity_lps"] == approx(section["capacity_lps"] * 4 / 3)


def test_a_cost_estimate():
    main = (
        wdnkit.Builder()
        .reservoir("R", head="9 m")
        .junction("J")
        .pipe("P", "R", "J", length="461.2 m", diameter="12 in", material="DI")
        .build()
    )
    prices = [
        Price("pipe", 500, 300, "ductile iron"),
        Price("pipe", 150, 110, "HDPE"),
        Price("hydrant", 4300, 150),
        Price("valve", 1820, 150),
    ]
    assert estimate(main, prices, valves=7, hydrants=2).total == approx(251_940)
    assert "no_price" in codes(estimate(main, prices, connections=5))
