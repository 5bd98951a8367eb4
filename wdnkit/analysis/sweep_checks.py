"""When the sweep solver is used, and how the engine checks it. Hydrants and outages share this."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdnkit.analysis.workers import Workers
from wdnkit.choices import SweepSolver
from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.solvers.sweep.compiling import NoCompiler
from wdnkit.solvers.sweep.not_modelled import NotModelled

CONFIRMED = "sweep_confirmed"
FELL_BACK = "sweep_fell_back"

# Below these the engine is done in about the time that loading Numba takes.
_FEWEST_CASES = 50
_FEWEST_CASES_TIMES_LINKS = 250_000

WORST_CONFIRMED = 6
_SAMPLE_CONFIRMED = 12
_SEED = 0

# Two answers agree within these, or within a share of the flow or of the fall in pressure.
_FLOW_LPS = 0.2
PRESSURE_M = 0.05
_SHARE = 0.005


@dataclass(frozen=True)
class SweepCheck:
    """The sweep solver gave `swept` rows, and the engine gave `by_engine`.

    `confirmed` of them all were solved by both, with these largest differences.
    """

    swept: int
    by_engine: int
    confirmed: int
    flow_difference_lps: float
    pressure_difference_m: float

    def notice(self, noun: str, network: Network) -> Notice:
        display = network.display()
        # Rounded up, so that the words do not follow the round-off.
        flow = display.text(np.ceil(self.flow_difference_lps * 100 + 1e-6) / 100, "flow", 2)
        pressure = display.text(np.ceil(self.pressure_difference_m * 100 + 1e-6) / 100, "pressure", 2)
        message = f"The sweep solver gave {count(self.swept, noun)}"
        if self.by_engine:
            message += f", and left {self.by_engine:,} to EPANET"
        message += f". EPANET confirmed {self.confirmed:,}: flows within {flow}, pressures within {pressure}."
        return Notice(CONFIRMED, "info", message)


class Unconfirmed(Exception):
    """The engine has another answer. The text says where, and what."""


def is_worth_sweeping(cases: int, network: Network, workers: Workers) -> bool:
    if workers.solver is not SweepSolver.AUTO:
        return workers.solver is SweepSolver.SWEEP
    links = len(network.pipes) + len(network.pumps) + len(network.valves)
    return cases >= _FEWEST_CASES and cases * links >= _FEWEST_CASES_TIMES_LINKS


def say_compiling() -> None:
    logging.getLogger("wdnkit").info("Compiling the sweep solver. This takes about 20 s, and happens only once.")


def sample_of(positions: Sequence[int]) -> list[int]:
    """The same few every time, in whatever order they are given."""
    shuffled = np.random.default_rng(_SEED).permutation(sorted(positions))
    return [int(position) for position in shuffled[:_SAMPLE_CONFIRMED]]


def flows_agree(swept_lps: float, engines_lps: float) -> bool:
    return abs(swept_lps - engines_lps) <= max(_FLOW_LPS, _SHARE * engines_lps)


def pressures_agree(swept_m: float, engines_m: float, before_m: float) -> bool:
    return abs(swept_m - engines_m) <= max(PRESSURE_M, _SHARE * abs(before_m - engines_m))


def fallback_notice(reason: NotModelled | Unconfirmed, noun: str) -> Notice:
    instead = f"So EPANET solved every {noun} itself, which is slower."
    if isinstance(reason, Unconfirmed):
        return Notice(FELL_BACK, "info", f"The sweep solver was not confirmed: {reason}. {instead}")
    if isinstance(reason, NoCompiler):
        remedy = "To mend it: pip install --upgrade numba"
        return Notice(FELL_BACK, "info", f"The sweep solver could not be loaded ({reason}). {instead} {remedy}")
    return Notice(FELL_BACK, "info", f"The sweep solver does not handle {reason}. {instead}")
