"""Small models and random networks that tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
INPUTS = DATA / "inputs"
SCENARIOS = ROOT / "scenarios"
AL_RAKAH = SCENARIOS / "al_rakah.toml"
CLEAN = (INPUTS / "clean.inp").read_text().replace("[END]", "")
CLEAN_HEADS = {"J1": 58.506, "J2": 57.459, "J3": 57.613}


def hazen_williams(flow_lps, length_m, diameter_mm, c):
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (c**1.852 * (diameter_mm / 1000) ** 4.871)


def one_pipe(demand=10, length=1000, diameter=150, head=50, more=""):
    return (
        f"[JUNCTIONS]\nJ 0 {demand}\n[RESERVOIRS]\nR {head}\n[PIPES]\nP R J {length} {diameter} 130\n"
        f"[OPTIONS]\nUNITS LPS\n{more}\n"
    )


def printed(case, table):
    """One of WaterCAD's tables for Al Rakah."""
    return pd.read_csv(DATA / "al_rakah" / case / f"{table}.csv", skiprows=3, index_col="Label")


def codes(holder):
    return {notice.code for notice in holder.notices}


def random_model(seed, devices=True):
    """The text of a looped network in SI units, with a random choice of everything that a model can hold."""
    rng = np.random.default_rng(seed)
    size, formula = int(rng.integers(5, 25)), ["H-W", "D-W", "C-M"][seed % 3]
    parts = {
        name: [] for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES", "EMITTERS")
    }
    parts |= {"LEAKAGE": [], "COORDINATES": [], "OPTIONS": ["UNITS LPS", f"HEADLOSS {formula}", "ACCURACY 1e-5"]}

    def junction(name, demand):
        parts["JUNCTIONS"].append(f"{name} {rng.uniform(0, 20):.2f} {demand:.3f}")
        parts["COORDINATES"].append(f"{name} {rng.uniform(0, 2000):.1f} {rng.uniform(0, 2000):.1f}")

    def pipe(start, end, status="OPEN"):
        roughness = rng.uniform(*{"H-W": (90, 150), "D-W": (0.01, 2), "C-M": (0.009, 0.015)}[formula])
        sizes = (
            f"{rng.uniform(50, 900):.1f} {rng.choice([150, 200, 250, 300])} {roughness:.4f} {rng.choice([0, 0, 2.5])}"
        )
        parts["PIPES"].append(f"P{len(parts['PIPES'])} {start} {end} {sizes} {status}")

    def anywhere():
        return f"J{rng.integers(size)}"

    for node in range(size):
        junction(f"J{node}", rng.uniform(0, 4) * (node == 0 or rng.random() < 0.8))
        if node:
            pipe(f"J{rng.integers(node)}", f"J{node}")
    for _ in range(rng.integers(1, size)):
        start, end = rng.choice(size, 2, replace=False)
        pipe(f"J{start}", f"J{end}", rng.choice(["OPEN", "OPEN", "OPEN", "CV", "CLOSED"]) if devices else "OPEN")
    for number in range(rng.integers(1, 4)):
        parts["RESERVOIRS"].append(f"R{number} {rng.uniform(60, 75):.2f}")
        pipe(f"R{number}", anywhere())
    if devices:
        _add_devices(rng, parts, junction, pipe, anywhere)
    return "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in parts.items())


def _add_devices(rng, parts, junction, pipe, anywhere):
    if rng.random() < 0.5:
        parts["TANKS"].append(f"T {rng.uniform(55, 70):.2f} {rng.choice([1, 3, 6])} 1 6 12 0")
        pipe("T", anywhere())
    if rng.random() < 0.6:
        points = [[(20, 65)], [(0, 80), (20, 68), (45, 35)], [(0, 85), (10, 80), (25, 66), (60, 20)], []][
            rng.integers(4)
        ]
        parts["CURVES"] += [f"C {flow} {head}" for flow, head in points]
        parts["RESERVOIRS"].append("WELL 0")
        parts["PUMPS"].append(
            f"B WELL {anywhere()} {'HEAD C' if points else 'POWER 9'} SPEED {rng.choice([1, 0.9, 1.1])}"
        )
    settings = {"PRV": (30, 65), "PSV": (30, 65), "FCV": (0.5, 8), "TCV": (1, 300), "PBV": (0.5, 3), "PCV": (5, 100)}
    for number in range(rng.integers(0, 4)):
        kind = rng.choice([*settings, "GPV"])
        setting = f"G{number}" if kind == "GPV" else f"{rng.uniform(*settings[kind]):.2f}"
        parts["CURVES"] += [f"G{number} {flow} {loss}" for flow, loss in ((0, 0), (5, 0.5), (40, 9))] * (kind == "GPV")
        junction(f"A{number}", 0)
        junction(f"B{number}", rng.uniform(0, 2))
        pipe(anywhere(), f"A{number}")
        pipe(f"B{number}", anywhere())
        parts["VALVES"].append(f"V{number} A{number} B{number} 150 {kind} {setting} 1.5")
    parts["EMITTERS"] += [f"{anywhere()} {rng.uniform(0.1, 1):.2f}"] * (rng.random() < 0.3)
    parts["LEAKAGE"] += ["P1 20 0.1"] * (rng.random() < 0.2)
    parts["OPTIONS"] += ["DEMAND MODEL PDA", "MINIMUM PRESSURE 20", "REQUIRED PRESSURE 55"] * (rng.random() < 0.3)
