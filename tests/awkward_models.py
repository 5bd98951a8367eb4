"""Small random networks that are hard on a solver: valves that starve, tanks at their limits, controls and rules."""

from itertools import pairwise

import numpy as np

_SECTIONS = [
    "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES", "EMITTERS", "CONTROLS", "RULES",
    "OPTIONS",
]  # fmt: skip
_PUMP_CURVES = [
    [(10, 30)],
    [(0, 45), (10, 38), (25, 15)],
    [(15, 40), (25, 33), (35, 22), (45, 8)],  # most demands lie left of it
]
_SETTING_RANGES = {"PRV": (15, 50), "PSV": (20, 60), "FCV": (1, 12), "TCV": (1, 200)}


def awkward_model(seed):
    """The text of a chain of two to four zones. Devices feed each from an earlier one."""
    return _AwkwardModel(seed).text()


class _AwkwardModel:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.sections = {name: [] for name in _SECTIONS}
        self.sections["OPTIONS"] += ["UNITS LPS", "ACCURACY 1e-5"]
        self.sections["RESERVOIRS"].append(f"R {self.number(50, 80)}")
        zones = [self.add_zone()]
        self.add_pipe("R", self.pick(zones[0]))
        for _ in range(self.rng.integers(1, 4)):
            zone = self.add_zone()
            for _ in range(self.pick([1, 1, 2])):
                self.add_feed(self.pick(self.pick(zones)), self.pick(zone))
            if self.chance(0.3):
                self.add_tank(self.pick(zone))
            if self.chance(0.3):
                self.add_backup(self.pick(zone))
            zones.append(zone)
        if self.chance(0.2):
            self.sections["OPTIONS"] += ["DEMAND MODEL PDA", "MINIMUM PRESSURE 5", "REQUIRED PRESSURE 30"]

    def text(self):
        return "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in self.sections.items())

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def number(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def add(self, section, prefix, fields):
        label = f"{prefix}{len(self.sections[section])}"
        self.sections[section].append(f"{label} {fields}")
        return label

    def add_junction(self, demand=0.0, highest=20):
        return self.add("JUNCTIONS", "J", f"{self.number(0, highest)} {demand}")

    def add_pipe(self, start, end, status="OPEN"):
        return self.add(
            "PIPES", "P", f"{start} {end} {self.number(50, 900)} {self.pick([100, 150, 200])} 120 0 {status}"
        )

    def add_zone(self):
        zone = [self.add_junction(self.pick([0, 1, 1]) * self.number(0.5, 5)) for _ in range(self.rng.integers(1, 4))]
        for start, end in pairwise(zone):
            self.add_pipe(start, end)
        if len(zone) == 3 and self.chance(0.5):
            self.add_pipe(zone[0], zone[2])
        if self.chance(0.2):
            hill = self.add_junction(highest=80)
            self.add_pipe(self.pick(zone), hill)
            self.sections["EMITTERS"].append(f"{hill} {self.number(0.1, 1)}")
        return zone

    def add_feed(self, start, end):
        kind = self.pick(["PRV", "PRV", "PSV", "PSV", "FCV", "TCV", "check valve", "pump", "power", "power and PRV"])
        if kind == "check valve":
            self.add_pipe(start, end, "CV")
            return
        inlet = self.add_junction()
        outlet = self.add_junction()
        self.add_pipe(start, inlet)
        self.add_pipe(outlet, end)
        if kind == "pump":
            curve = f"C{inlet}"
            self.sections["CURVES"] += [f"{curve} {flow} {head}" for flow, head in self.pick(_PUMP_CURVES)]
            self.add("PUMPS", "B", f"{inlet} {outlet} HEAD {curve}")
        elif kind == "power":
            self.add("PUMPS", "B", f"{inlet} {outlet} POWER {self.number(0.5, 4)}")
        elif kind == "power and PRV":
            between = self.add_junction()
            self.add("PUMPS", "B", f"{inlet} {between} POWER {self.number(0.5, 4)}")
            self.add_valve(between, outlet, "PRV")
        else:
            self.add_valve(inlet, outlet, kind)

    def add_valve(self, inlet, outlet, kind):
        self.add("VALVES", "V", f"{inlet} {outlet} 150 {kind} {self.number(*_SETTING_RANGES[kind])} 1")

    def add_tank(self, junction):
        level = self.pick([1, 3, 6])  # empty, part full or full
        self.add_pipe(self.add("TANKS", "T", f"{self.number(30, 75)} {level} 1 6 12 0"), junction)

    def add_backup(self, junction):
        """A closed pipe from the source, which a control or a rule opens when the pressure is low."""
        pipe = self.add_pipe("R", junction, "CLOSED")
        pressure = self.number(10, 45)
        if self.chance(0.5):
            self.sections["CONTROLS"].append(f"LINK {pipe} OPEN IF NODE {junction} BELOW {pressure}")
        else:
            premise = f"IF JUNCTION {junction} PRESSURE BELOW {pressure}"
            self.sections["RULES"] += [f"RULE {pipe}", premise, f"THEN PIPE {pipe} STATUS IS OPEN"]
