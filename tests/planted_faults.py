"""Random networks that pass the general rules, and one fault planted in each."""

from typing import NamedTuple

import numpy as np
from remedy_steps import with_steps

import wdnkit

FAULTS = ("narrow pipe", "closed pipe", "stopped pump", "low PRV", "raised junction")


class Planted(NamedTuple):
    network: wdnkit.Network
    culprit: str


def sound_network(rng, pumped, with_tank):
    """A grid with streets missing and some spurs, and below it a second grid behind a reducing valve."""
    builder = wdnkit.Builder(duration="24 h" if with_tank else "0 h")
    upper = _district(builder, rng, "A", ground_m=50, main_mm=rng.choice([200, 250]))
    lower = _district(builder, rng, "B", ground_m=10, main_mm=200)
    builder.junction("IN", elevation="50 m")
    builder.pipe("MAIN", "IN", upper[0], length="400 m", diameter="350 mm", roughness=130)
    if pumped:
        builder.reservoir("R", head="55 m")
        builder.pump("PUMP", "R", "IN", curve=[("90 L/s", "42 m")])
    else:
        builder.reservoir("R", head="102 m")
        builder.pipe("TRUNK", "R", "IN", length="900 m", diameter="350 mm", roughness=130)
    if with_tank:
        builder.tank("T", elevation="98 m", level="3 m", max_level="6 m", diameter="12 m")
        builder.pipe("RISER", "T", upper[-1], length="300 m", diameter="350 mm", roughness=130)
    builder.junction("V_OUT", elevation="12 m")
    builder.valve("PRV", upper[len(upper) // 2], "V_OUT", type="PRV", diameter="200 mm", setting="45 m")
    builder.pipe("DOWN", "V_OUT", lower[0], length="150 m", diameter="250 mm", roughness=130)
    return builder.build()


def _district(builder, rng, prefix, ground_m, main_mm):
    rows, columns = rng.integers(3, 5, size=2)
    slope_m = rng.uniform(-1.5, 1.5, size=2)
    labels = []

    def add_junction(label, row, column):
        elevation_m = ground_m + slope_m @ (row, column) + rng.uniform(-2, 2)
        builder.junction(label, elevation=f"{elevation_m:.2f} m", demand=f"{rng.uniform(0.2, 0.9):.2f} L/s")

    def add_pipe(start, end, diameter_mm):
        length = f"{rng.uniform(120, 350):.0f} m"
        builder.pipe(f"{start}-{end}", start, end, length=length, diameter=f"{diameter_mm} mm", roughness=120)

    for row in range(rows):
        for column in range(columns):
            label = f"{prefix}{row}{column}"
            labels.append(label)
            add_junction(label, row, column)
            if column:
                add_pipe(f"{prefix}{row}{column - 1}", label, main_mm + 50 if row == 0 else main_mm)
            if row and (column == 0 or rng.random() < 0.5):
                add_pipe(f"{prefix}{row - 1}{column}", label, main_mm + 50 if column == 0 else rng.choice([150, 200]))
            if rng.random() < 0.15:
                add_junction(f"{label}s", row, column)
                add_pipe(label, f"{label}s", 150)
    return labels


def plant(network, fault, rng):
    pipes = network.pipes.copy()
    pipe = rng.choice(pipes.index)
    if fault == "narrow pipe":
        pipes.loc[pipe, "diameter_mm"] = rng.choice([40, 50, 63, 80])
        return Planted(network.replace(pipes=pipes), pipe)
    if fault == "closed pipe":
        pipes.loc[pipe, "status"] = "closed"
        return Planted(network.replace(pipes=pipes), pipe)
    if fault == "stopped pump":
        return Planted(network.replace(pumps=network.pumps.assign(status="closed")), "PUMP")
    if fault == "low PRV":
        return Planted(network.replace(valves=network.valves.assign(setting=rng.uniform(5, 24))), "PRV")
    junctions = network.junctions.copy()
    junction = rng.choice(network.demands.node[network.demands.base_lps > 0])
    junctions.loc[junction, "elevation_m"] += rng.uniform(20, 60)
    return Planted(network.replace(junctions=junctions), junction)


def failing_run(fault, seed):
    """Not every fault breaks a rule, so it plants until one does."""
    rng = np.random.default_rng([FAULTS.index(fault), seed])
    while True:
        network = sound_network(rng, pumped=fault == "stopped pump" or rng.random() < 0.5, with_tank=rng.random() < 0.3)
        planted = plant(network, fault, rng)
        result = wdnkit.run(planted.network, jobs=1)
        if result.verdict == "fail" and wdnkit.run(network, jobs=1).passed:
            return planted, result


def is_found_and_mended(planted, result):
    first = result.problems.iloc[0]
    is_named = first.cause_elements[:1] == [planted.culprit] and planted.culprit in first.cause
    if not (is_named and first.remedy_checked and first.remedy_breaks == 0):
        return False
    return wdnkit.run(with_steps(planted.network, first.remedy_steps), jobs=1).passed
