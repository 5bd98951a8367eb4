"""Small models and random networks that tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
INPUTS = DATA / "inputs"
FAULTS = DATA / "faults"
HOMEWORK = DATA / "homework"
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
    model = _RandomModel(seed)
    model.add_tree()
    model.add_loops(any_status=devices)
    model.add_reservoirs()
    if devices:
        model.add_devices()
    return model.text()


_ROUGHNESS_RANGES = {"H-W": (90, 150), "D-W": (0.01, 2), "C-M": (0.009, 0.015)}
_VALVE_SETTING_RANGES = {
    "PRV": (30, 65),
    "PSV": (30, 65),
    "FCV": (0.5, 8),
    "TCV": (1, 300),
    "PBV": (0.5, 3),
    "PCV": (5, 100),
}
_PUMP_CURVES = [
    [(20, 65)],
    [(0, 80), (20, 68), (45, 35)],
    [(0, 85), (10, 80), (25, 66), (60, 20)],
    [],  # a pump of constant power
]
_VALVE_LOSS_CURVE = [(0, 0), (5, 0.5), (40, 9)]
_SECTIONS = [
    "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES", "EMITTERS", "LEAKAGE", "COORDINATES",
    "OPTIONS",
]  # fmt: skip


class _RandomModel:
    """Tests rely on the model that each seed gives, so the number and the order of the draws must not change."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.junction_count = int(self.rng.integers(5, 25))
        self.formula = ["H-W", "D-W", "C-M"][seed % 3]
        self.sections = {name: [] for name in _SECTIONS}
        self.sections["OPTIONS"] += ["UNITS LPS", f"HEADLOSS {self.formula}", "ACCURACY 1e-5"]

    def text(self):
        lines = []
        for name, section in self.sections.items():
            lines += [f"[{name}]", *section]
        return "\n".join(lines) + "\n"

    def chance(self, probability):
        return self.rng.random() < probability

    def any_junction(self):
        return f"J{self.rng.integers(self.junction_count)}"

    def add_junction(self, label, demand):
        elevation = self.rng.uniform(0, 20)
        x = self.rng.uniform(0, 2000)
        y = self.rng.uniform(0, 2000)
        self.sections["JUNCTIONS"].append(f"{label} {elevation:.2f} {demand:.3f}")
        self.sections["COORDINATES"].append(f"{label} {x:.1f} {y:.1f}")

    def add_pipe(self, start, end, status="OPEN"):
        roughness = self.rng.uniform(*_ROUGHNESS_RANGES[self.formula])
        length = self.rng.uniform(50, 900)
        diameter = self.rng.choice([150, 200, 250, 300])
        minor_loss = self.rng.choice([0, 0, 2.5])
        pipes = self.sections["PIPES"]
        pipes.append(f"P{len(pipes)} {start} {end} {length:.1f} {diameter} {roughness:.4f} {minor_loss} {status}")

    def add_curve(self, label, points):
        self.sections["CURVES"] += [f"{label} {flow} {head}" for flow, head in points]

    def add_tree(self):
        """Joins each junction to an earlier one. The first always has a demand."""
        self.add_junction("J0", demand=self.rng.uniform(0, 4))
        for number in range(1, self.junction_count):
            demand = self.rng.uniform(0, 4)
            if not self.chance(0.8):
                demand = 0
            self.add_junction(f"J{number}", demand)
            earlier = self.rng.integers(number)
            self.add_pipe(f"J{earlier}", f"J{number}")

    def add_loops(self, any_status):
        for _ in range(self.rng.integers(1, self.junction_count)):
            start, end = self.rng.choice(self.junction_count, 2, replace=False)
            status = self.rng.choice(["OPEN", "OPEN", "OPEN", "CV", "CLOSED"]) if any_status else "OPEN"
            self.add_pipe(f"J{start}", f"J{end}", status)

    def add_reservoirs(self):
        for number in range(self.rng.integers(1, 4)):
            head = self.rng.uniform(60, 75)
            self.sections["RESERVOIRS"].append(f"R{number} {head:.2f}")
            self.add_pipe(f"R{number}", self.any_junction())

    def add_devices(self):
        if self.chance(0.5):
            self.add_tank()
        if self.chance(0.6):
            self.add_pump()
        for number in range(self.rng.integers(0, 4)):
            self.add_valve(number)
        emitter = f"{self.any_junction()} {self.rng.uniform(0.1, 1):.2f}"  # drawn whether or not it is used
        if self.chance(0.3):
            self.sections["EMITTERS"].append(emitter)
        if self.chance(0.2):
            self.sections["LEAKAGE"].append("P1 20 0.1")
        if self.chance(0.3):
            self.sections["OPTIONS"] += ["DEMAND MODEL PDA", "MINIMUM PRESSURE 20", "REQUIRED PRESSURE 55"]

    def add_tank(self):
        elevation = self.rng.uniform(55, 70)
        level = self.rng.choice([1, 3, 6])  # empty, part full or full
        self.sections["TANKS"].append(f"T {elevation:.2f} {level} 1 6 12 0")
        self.add_pipe("T", self.any_junction())

    def add_pump(self):
        points = _PUMP_CURVES[self.rng.integers(len(_PUMP_CURVES))]
        outlet = self.any_junction()
        speed = self.rng.choice([1, 0.9, 1.1])
        rating = "HEAD C" if points else "POWER 9"
        self.add_curve("C", points)
        self.sections["RESERVOIRS"].append("WELL 0")
        self.sections["PUMPS"].append(f"B WELL {outlet} {rating} SPEED {speed}")

    def add_valve(self, number):
        """Between two junctions of its own, since EPANET forbids some valves to share a node."""
        valve_type = self.rng.choice([*_VALVE_SETTING_RANGES, "GPV"])
        if valve_type == "GPV":
            setting = f"G{number}"
            self.add_curve(setting, _VALVE_LOSS_CURVE)
        else:
            setting = f"{self.rng.uniform(*_VALVE_SETTING_RANGES[valve_type]):.2f}"
        inlet = f"A{number}"
        outlet = f"B{number}"
        self.add_junction(inlet, demand=0)
        self.add_junction(outlet, demand=self.rng.uniform(0, 2))
        self.add_pipe(self.any_junction(), inlet)
        self.add_pipe(outlet, self.any_junction())
        self.sections["VALVES"].append(f"V{number} {inlet} {outlet} 150 {valve_type} {setting} 1.5")
