"""Seeded random networks that are operated: pumps, valves, small tanks, timers and closures."""

import numpy as np

import wdnkit
from samples import random_model


def operated_model(seed):
    """The text of a `random_model` with a daily pattern, a tank that soon fills or empties, and timers."""
    rng = np.random.default_rng([seed, 1])
    text = random_model(seed)
    # Check valves take no controls.
    pipes = [line.split()[0] for line in text.splitlines() if line[0] == "P" and line.endswith((" OPEN", " CLOSED"))]
    roughness = text.split("[PIPES]\n")[1].split()[5]
    multipliers = " ".join(f"{value:.2f}" for value in rng.uniform(0.2, 2, 4))
    lines = ["[PATTERNS]", f"1 {multipliers}", "[TIMES]", "DURATION 6", "PATTERN TIMESTEP 2"]
    lines += ["[TANKS]", f"SMALL {rng.uniform(55, 72):.2f} 1.5 0.5 2.5 4 0"]
    lines += ["[PIPES]", f"RISER SMALL J1 200 150 {roughness}"]
    for number in range(2):
        lines += _zone_behind_a_device(rng, number, roughness)
    lines += ["[CONTROLS]"]
    for pipe in rng.choice(pipes, 3, replace=False):
        closes_at = int(rng.integers(0, 4))
        lines += [f"LINK {pipe} CLOSED AT TIME {closes_at}", f"LINK {pipe} OPEN AT TIME {closes_at + 2}"]
    return text + "\n".join(lines) + "\n"


def _zone_behind_a_device(rng, number, roughness):
    """Customers with no other supply, one of them an emitter on a hill. The device may well starve them."""
    inlet, zone, hill = (f"{name}{number}" for name in ("IN", "ZONE", "HILL"))
    ends = f"{inlet} {zone}"
    devices = [
        ["[VALVES]", f"D{number} {ends} 150 PRV {rng.uniform(15, 60):.2f}"],
        ["[VALVES]", f"D{number} {ends} 150 PSV {rng.uniform(20, 55):.2f}"],
        ["[VALVES]", f"D{number} {ends} 150 FCV {rng.uniform(3, 12):.2f}"],
        ["[PIPES]", f"D{number} {ends} 20 150 {roughness} 0 CV"],
        ["[PUMPS]", f"D{number} {ends} HEAD K{number}", "[CURVES]", f"K{number} 3 25", f"K{number} 12 15"],
        ["[PUMPS]", f"D{number} {ends} POWER 1"],
    ]
    return [
        *("[JUNCTIONS]", f"{inlet} 10 0", f"{zone} 10 {rng.uniform(1, 3):.2f}", f"{hill} {rng.uniform(20, 70):.2f} 0"),
        *("[PIPES]", f"FEED{number} J{rng.integers(5)} {inlet} 300 150 {roughness}"),
        *(f"RISE{number} {zone} {hill} 200 100 {roughness}", "[EMITTERS]", f"{hill} {rng.choice([0, 0.2])}"),
        *devices[rng.integers(len(devices))],
    ]


def drawn_backwards(network, seed):
    """Half of the pipes that are not check valves, with their ends swapped."""
    pipes = network.pipes
    swapped = (np.random.default_rng(seed).random(len(pipes)) < 0.5) & ~pipes.check_valve
    ends = {"from": pipes["from"].mask(swapped, pipes["to"]), "to": pipes["to"].mask(swapped, pipes["from"])}
    return network.replace(pipes=pipes.assign(**ends))


def reordered(network, seed):
    names = ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves")
    return network.replace(**{name: network.table(name).sample(frac=1, random_state=seed) for name in names})


def in_other_units(network, seed, folder):
    unit = ("GPM", "CMH", "MGD", "CFS", "MLD")[seed % 5]
    wdnkit.write(network, folder / "converted.inp", units=unit)
    return wdnkit.read(folder / "converted.inp")
