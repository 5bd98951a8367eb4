"""The planning calculations. Each takes quantities with units, and returns a Calculation that prints its working."""

from wdnkit.planning.design_demand import demand, storage
from wdnkit.planning.equivalent_pipes import equivalent
from wdnkit.planning.fire_demand import fire_by_population, fire_iso, fire_national_board, hydrant_test
from wdnkit.planning.intakes import bar_screen, flotation, gate_levels, intake_ports, kirschmer, screen_opening
from wdnkit.planning.pipes import pipe, reynolds, roughness, water
from wdnkit.planning.population import design_period, population, population_by_density
from wdnkit.planning.sections import circle, section
from wdnkit.planning.working import Calculation

__all__ = [
    "Calculation", "bar_screen", "circle", "demand", "design_period", "equivalent", "fire_by_population", "fire_iso",
    "fire_national_board", "flotation", "gate_levels", "hydrant_test", "intake_ports", "kirschmer", "pipe",
    "population", "population_by_density", "reynolds", "roughness", "screen_opening", "section", "storage", "water",
]  # fmt: skip
