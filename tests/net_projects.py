"""Writes small EPANET projects. Slots are given by number, as EPANET's `Uglobals.pas` has them."""

import math
import struct

# EPANET 2.2's defaults, from its `consts.txt`.
OPTIONS = (
    "GPM|H-W|1|1|40|0.001|Continue|1|1.0|0.5|No|None|mg/L|1||0.01||1|First|0|0|0|0|0|1:00|0:05|1:00|0:00|1:00|0:00|"
    "12 am|None|75|0||0|2|10|0|0|0|DDA|0|0.1|0.5"
)
DEFAULTS = {
    "junction": "||0|0||1|||||CONCEN",
    "reservoir": "||0|||||CONCEN",
    "tank": "||0|10|0|20|50|||Mixed||||||CONCEN|No",
    "pipe": "||1000|12|100|0|Open||",
    "pump": "||||||Open|||",
    "valve": "||12|PRV|0|0|None",
}
OPTION_COUNTS = {20005: 36, 20008: 39}
ELEMENT_SLOTS = 26
NOWHERE = (-1e10, -1e10)


def integer(value):
    for tag, size in ((2, 1), (3, 2), (4, 4)):
        if abs(value) < 2 ** (8 * size - 1):
            return bytes([tag]) + value.to_bytes(size, "little", signed=True)
    raise ValueError(value)


def number(value):
    fraction, exponent = math.frexp(abs(value))
    biased = exponent + 16382 if value else 0
    sign = 0x8000 if value < 0 else 0
    return b"\x05" + struct.pack("<QH", int(fraction * 2**64), sign + biased)


def points(pairs):
    return b"".join(number(x) + number(y) for x, y in pairs)


def counted(items):
    return integer(len(items)) + b"".join(items)


class Project:
    """`encoding` is a code page, as EPANET 2.0 saves, or UTF-8 or UTF-16, as 2.2 does."""

    def __init__(self, version=20201, encoding="utf-8"):
        self.version = version
        self.encoding = encoding
        self.title = [""]
        self.options = {0: "LPS"}
        self.patterns = []  # label, comment, multipliers
        self.curves = []  # label, comment, type, xs, ys
        self.controls = []
        self.rules = []
        self.labels = []  # text, place, anchor
        self.slots = {}  # by label
        self.demands = {}  # by label
        self._elements = {kind: [] for kind in DEFAULTS}

    def add(self, kind, label, slots, ends=(), drawn=()):
        self.slots[label] = dict(slots)
        self._elements[kind].append((label, ends, drawn))

    def save(self, path):
        path.write_bytes(self.data())
        return path

    def data(self):
        title, *notes = self.title
        options = self._array(OPTIONS, self.options, OPTION_COUNTS.get(self.version, 45))
        parts = [self._text("<EPANET2>"), integer(self.version), integer(1) * 10]
        parts += [self._text(title), self._list(notes), options, b"\x08"]
        parts.append(counted([self._texts(pattern[:2]) + self._list(pattern[2]) for pattern in self.patterns]))
        parts.append(counted([self._texts(c[:3]) + self._list(c[3]) + self._list(c[4]) for c in self.curves]))
        for kind, elements in self._elements.items():
            parts.append(counted([self._element(kind, *element) for element in elements]))
        parts += [self._list(self.controls), self._list(self.rules)]
        parts.append(counted([self._label(*label) for label in self.labels]))
        parts += [points([(0, 0), (500, 400)]), integer(1), self._text("town.bmp"), points([(0, 0)])]
        parts += [b"\x09" * 16, integer(3) * 9, self._text("EPANET 2"), b"\x09", integer(0), integer(-1)]
        return b"".join(parts)

    def _element(self, kind, label, ends, drawn):
        array = self._array(DEFAULTS[kind], self.slots[label], ELEMENT_SLOTS)
        if ends:
            return self._texts([label, *ends]) + integer(len(drawn)) + points(drawn) + array
        demands = self._list(self.demands.get(label, [])) if kind == "junction" else b""
        return self._text(label) + points(drawn or [NOWHERE]) + array + demands

    def _label(self, text, place, anchor):
        font_and_meter = self._text("Arial") + integer(10) + b"\x08\x08" + integer(0) + self._text("")
        return self._text(text) + points([place]) + self._text(anchor) + font_and_meter

    def _array(self, defaults, slots, length):
        texts = dict(enumerate(defaults.split("|"))) | slots
        return counted([self._text(texts.get(slot, "")) for slot in range(length)])

    def _list(self, texts):
        return b"\x01" + self._texts(texts) + b"\x00"

    def _texts(self, texts):
        return b"".join(map(self._text, texts))

    def _text(self, text):
        raw = text.encode(self.encoding)
        if self.encoding == "utf-16-le":
            return b"\x12" + struct.pack("<i", len(raw) // 2) + raw
        if self.encoding == "utf-8" and not text.isascii():
            return b"\x14" + struct.pack("<i", len(raw)) + raw
        if len(raw) > 255:
            return b"\x0c" + struct.pack("<i", len(raw)) + raw
        return bytes([6, len(raw)]) + raw


def town(version=20201, encoding="utf-8"):
    """The project that `TOWN` is the export of."""
    project = Project(version, encoding)
    project.title = ["Town", "A note"]
    project.options |= {7: "Day", 8: "1.1", 9: "0.6", 11: "Chlorine", 12: "ug/L", 13: "1.2", 15: "0.02"}
    project.options |= {17: "2", 18: "Zero", 19: "-0.5", 20: "-0.25", 21: "0.1", 22: "0.3"}
    project.options |= {23: "12", 24: "0:30", 25: "0:02", 26: "3:00", 27: "1:00", 28: "2:00", 29: "4:00", 30: "6 pm"}
    project.options |= {32: "70", 33: "0.12", 34: "Tariff", 35: "4"}
    project.patterns = [("Day", "Homes", ["0.6", "1.4", "1"]), ("Tariff", "", ["1", "1.02"])]
    project.curves = [
        ("Lift", "Duty", "PUMP", ["20"], ["45"]),
        ("Eta", "", "EFFICIENCY", ["5", "30"], ["50", "80"]),
        ("Shape", "", "VOLUME", ["0", "9"], ["0", "900"]),
    ]
    project.add("junction", "A", {0: "Corner", 1: "FH", 2: "10", 3: "2", 6: "0.1", 7: "0.3"}, drawn=[(-12.5, 40)])
    project.add("junction", "B", {2: "12", 3: "3", 8: "7", 9: "Tariff", 10: "MASS"})
    project.add("junction", "C", {2: "5", 3: "1.5", 4: "Tariff"})
    project.demands = {"A": ["99\r \r "], "B": ["3 \rTariff \rShops", "4\r \r "]}
    project.add("reservoir", "R", {2: "15", 3: "Tariff", 4: "1", 5: "0.9", 7: "SETPOINT"})
    levels = {2: "40", 3: "4", 4: "1", 5: "8", 6: "11", 7: "2", 8: "Shape"}
    project.add("tank", "T", levels | {9: "2Comp", 10: "0.4", 11: "-0.2", 12: "0.5", 13: "2", 15: "FLOWPACED"})
    main = {1: "PVC", 2: "500", 3: "200", 4: "130", 5: "2", 7: "-0.3", 8: "-0.1"}
    project.add("pipe", "P1", main, ("A", "B"), [(1, 2), (3.25, 4)])
    project.add("pipe", "P2", {2: "300", 3: "150"}, ("B", "T"))
    project.add("pipe", "P3", {2: "400", 3: "100", 6: "Closed"}, ("A", "T"))
    project.add("pipe", "P4", {2: "900", 3: "50", 6: "CV"}, ("A", "B"))
    project.add("pump", "U1", {2: "Lift", 4: "0.95", 7: "Eta", 8: "0.2", 9: "Tariff"}, ("R", "A"))
    project.add("pump", "U2", {3: "3", 6: "Closed"}, ("R", "A"))
    project.add("valve", "V", {2: "100", 3: "PRV", 4: "20", 5: "1"}, ("B", "C"))
    project.controls = ["; Mornings", "LINK P3 OPEN AT TIME 5"]
    project.rules = ["RULE 1", "IF TANK T LEVEL ABOVE 5", "THEN VALVE V SETTING IS 15", ""]
    project.labels = [("Old town", (5, 6), "A")]
    return project


TOWN = """[TITLE]
Town
A note
[JUNCTIONS]
A 10 2 ;Corner
B 12 3
C 5 1.5 Tariff
[RESERVOIRS]
R 15 Tariff
[TANKS]
T 40 4 1 8 11 2 Shape
[PIPES]
P1 A B 500 200 130 2 Open
P2 B T 300 150 100 0 Open
P3 A T 400 100 100 0 Closed
P4 A B 900 50 100 0 CV
[PUMPS]
U1 R A HEAD Lift SPEED 0.95
U2 R A POWER 3
[VALVES]
V B C 100 PRV 20 1
[TAGS]
NODE A FH
LINK P1 PVC
[DEMANDS]
B 3 Tariff ;Shops
B 4
[STATUS]
U1 0.95
U2 Closed
[PATTERNS]
;Homes
Day 0.6 1.4 1
Tariff 1 1.02
[CURVES]
;PUMP: Duty
Lift 20 45
Eta 5 50
Eta 30 80
Shape 0 0
Shape 9 900
[CONTROLS]
LINK P3 OPEN AT TIME 5
[RULES]
RULE 1
IF TANK T LEVEL ABOVE 5
THEN VALVE V SETTING IS 15
[ENERGY]
Global Efficiency 70
Global Price 0.12
Global Pattern Tariff
Demand Charge 4
Pump U1 Efficiency Eta
Pump U1 Price 0.2
Pump U1 Pattern Tariff
[EMITTERS]
A 0.1
[QUALITY]
A 0.3
R 1
T 0.5
[SOURCES]
B MASS 7 Tariff
R SETPOINT 0.9
T FLOWPACED 2
[REACTIONS]
Bulk P1 -0.3
Wall P1 -0.1
Tank T -0.2
Order Bulk 2
Order Tank 2
Order Wall 0
Global Bulk -0.5
Global Wall -0.25
Limiting Potential 0.1
Roughness Correlation 0.3
[MIXING]
T 2Comp 0.4
[TIMES]
Duration 12
Hydraulic Timestep 0:30
Quality Timestep 0:02
Pattern Timestep 3:00
Pattern Start 1:00
Report Timestep 2:00
Report Start 4:00
Start ClockTime 6 pm
[OPTIONS]
Units LPS
Trials 40
CHECKFREQ 2
MAXCHECK 10
DAMPLIMIT 0
Unbalanced Continue 10
Pattern Day
Demand Multiplier 1.1
Emitter Exponent 0.6
Quality Chlorine ug/L
Diffusivity 1.2
Tolerance 0.02
[COORDINATES]
A -12.5 40
[VERTICES]
P1 1 2
P1 3.25 4
[END]
"""
