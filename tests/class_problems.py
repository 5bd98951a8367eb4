"""Problems that between them use every law, pump and unit that a worksheet's workbook must hold."""

from pathlib import Path

HOMEWORK = (Path(__file__).parent / "data" / "homework" / "problem.toml").read_text()

RESERVOIRS = """
heads = { A = "100 ft", B = "20 ft", C = "0 ft" }
pipes = [
  { from = "A", to = "J", length = "1000 ft", diameter = "1 ft", f = 0.02 },
  { from = "J", to = "B", length = "500 ft", diameter = "1 ft", f = 0.02 },
  { from = "J", to = "C", length = "400 ft", diameter = "1 ft", f = 0.02 },
]
"""

FEET_AND_CFS = """
k_units = ["ft", "cfs"]
n = 2
demands = { A = "-10 cfs", C = "4 cfs", D = "6 cfs" }
pipes = [
  { from = "A", to = "B", k = 1.5 },
  { from = "A", to = "C", k = 5 },
  { from = "B", to = "C", k = 1 },
  { from = "B", to = "D", k = 4 },
  { from = "C", to = "D", k = 2 },
]
"""
PER_CENT = """
n = 2
demands = { A = "-100 %", B = "20 %", C = "30 %", D = "50 %" }
pipes = [
  { from = "A", to = "B", k = 2.0808, guess = "70 %" },
  { from = "B", to = "C", k = 0.9649, guess = "35 %" },
  { from = "C", to = "A", k = 4.2462, guess = "-30 %" },
  { from = "B", to = "D", k = 4.8846, guess = "15 %" },
  { from = "D", to = "C", k = 1.0899, guess = "-35 %" },
]
"""
# Pipe 3 starts with no flow, and the flow in the spur 6 is transitional.
ROUGH_WITH_DEVICE = """
k_units = ["ft", "cfs"]
viscosity = "1.6e-5 ft2/s"
demands = { A = "-3.02 cfs", C = "1 cfs", D = "2 cfs", E = "0.02 cfs" }
pipes = [
  { id = 1, from = "A", to = "B", length = "2000 ft", diameter = "12 in", roughness = "0.00015 ft", k = 5, n = 2 },
  { id = 2, from = "A", to = "C", length = "2100 ft", diameter = "8 in", roughness = "0.00015 ft" },
  { id = 3, from = "B", to = "C", length = "3000 ft", diameter = "9 in", roughness = "0.00015 ft", guess = "0 cfs" },
  { id = 4, from = "B", to = "D", length = "4000 ft", diameter = "10 in", roughness = "0.0005 ft", pump = "20 ft" },
  { id = 5, from = "C", to = "D", length = "1000 ft", diameter = "7 in", roughness = "0.00015 ft" },
  { id = 6, from = "D", to = "E", length = "900 ft", diameter = "6 in", roughness = "0.00015 ft" },
]
"""
MIXED = """
corrections = "loop-by-loop"
pressure_unit = "kPa"
stop = "0.01 m3/min"
demands = { B = "1.2 m3/min", C = "2.4 m3/min", D = "1.8 m3/min" }
heads = { R = "50 m", S = "20 m", T = "25 m" }
elevations = { B = "5 m", C = "8 m", D = "3 m" }

[[pipes]]
from = "R"
to = "B"
length = "800 m"
diameter = "250 mm"
c = 110
n = 1.85
minor_loss = 2.5

[[pipes]]
from = "B"
to = "C"
length = "500 m"
diameter = "200 mm"
manning = 0.011

[[pipes]]
from = "D"
to = "C"
length = "450 m"
diameter = "150 mm"
fanning = 0.005

[[pipes]]
from = "B"
to = "D"
k = 3000
n = 2

[[pipes]]
from = "C"
to = "S"
length = "300 m"
diameter = "160 mm"
c = 130
pump = [["0 m3/min", "40 m"], ["1.2 m3/min", "34 m"], ["2.4 m3/min", "20 m"]]
pump_to = "C"

[[pipes]]
from = "T"
to = "D"
length = "350 m"
diameter = "140 mm"
f = 0.02
pump = [["5 L/s", "36 m"], ["15 L/s", "32 m"], ["25 L/s", "24 m"], ["40 L/s", "8 m"]]
"""
PROBLEMS = {
    "homework": HOMEWORK,
    "feet": FEET_AND_CFS,
    "per_cent": PER_CENT,
    "rough": ROUGH_WITH_DEVICE,
    "mixed": MIXED,
}
