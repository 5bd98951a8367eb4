"""Each key of a problem file and each choice for a worksheet takes effect, is refused, or gets a warning."""

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, SCENARIOS, codes

DEMAND = 'demands = { B = "100 L/s" }\n'
FED = DEMAND + 'heads = { A = "50 m" }\n'
BY_K = 'pipes = [{ from = "A", to = "B", k = 100, n = 2 }]'
BY_ROUGHNESS = 'pipes = [{ from = "A", to = "B", length = "1 km", diameter = "300 mm", roughness = "1 mm" }]'


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f'{FED}temperature = "5 C"\n{BY_K}', "temperature is not used"),
        (f'{FED}viscosity = "1e-6 m2/s"\n{BY_K}', "viscosity is not used"),
        (f'{FED}viscosity = "1e-6 m2/s"\ntemperature = "5 C"\n{BY_ROUGHNESS}', "temperature is not used"),
        (f'{FED}friction = "epanet"\n{BY_K}', "friction is not used"),
        (f'{FED}pressures = {{ A = "30 m" }}\nelevations = {{ A = "10 m" }}\n{BY_K}', "pressure at A"),
        (f"{FED}coordinates = {{ A = [0, 0] }}\n{BY_K}", "none for B"),
        (f"{FED}coordinates = {{ A = [0, 0], B = [1, 0], Z = [2, 0] }}\n{BY_K}", "coordinates of Z"),
        (FED.replace("B =", 'A = "-80 L/s", B =') + BY_K, "demand at A, -80 L/s"),
        (DEMAND.replace("B =", 'A = "-100 L/s", B =') + f'elevations = {{ A = "1 m" }}\n{BY_K}', "no head is known"),
    ],
)
def test_a_key_without_effect_gets_a_warning(write, text, warning):
    notices = wdnkit.hardy_cross(write(text, "p.toml")).notices
    (message,) = [notice.message for notice in notices if notice.severity == "warning"]
    assert warning in message


@pytest.mark.parametrize("name", ["square_loop", "two_loops", "three_reservoirs"])
def test_the_examples_get_no_warning(name):
    assert "unused_key" not in codes(wdnkit.hardy_cross(SCENARIOS / f"{name}.toml"))


def test_a_head_and_a_pressure_give_the_elevation(write):
    sheet = wdnkit.hardy_cross(write(f'{FED}pressures = {{ A = "30 m" }}\n{BY_K}', "p.toml"))
    assert sheet.nodes.loc["A", ["elevation_m", "head_m", "pressure_m"]].tolist() == approx([20, 50, 30])
    assert "unused_key" not in codes(sheet)


def test_a_minor_loss_beside_k_needs_only_a_diameter(write):
    text = FED + BY_K.replace("n = 2", "n = 2, minor_loss = 10")
    with pytest.raises(wdnkit.InputError, match="minor_loss needs a diameter"):
        wdnkit.hardy_cross(write(text, "p.toml"))
    sheet = wdnkit.hardy_cross(write(text.replace("n = 2", 'n = 2, diameter = "400 mm"'), "p.toml"))
    assert sheet.links.headloss_m["AB"] == approx(1 + 10 * (0.1 / 0.125664) ** 2 / 19.6133, rel=1e-4)


def test_corrections_are_checked_where_newton_steps_take_their_place(write):
    path = write(CLEAN + "[EMITTERS]\nJ2 1")
    assert "unused_option" not in codes(wdnkit.hardy_cross(path))
    assert "unused_option" in codes(wdnkit.hardy_cross(path, corrections="loop-by-loop"))
    with pytest.raises(wdnkit.InputError, match="a way to apply corrections"):
        wdnkit.hardy_cross(path, corrections="sideways")
