"""A textbook problem, and the reader of its file: pipes, demands and perhaps heads, guesses and loops."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.choices import Choice, UnitSystem
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.toml import Document
from wdnkit.hydraulics import water
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.doubtful_values import doubts_about_pipes
from wdnkit.solvers.hardy_cross.drawn_loops import Shapes
from wdnkit.solvers.hardy_cross.own_units import OwnUnits, Unit
from wdnkit.solvers.hardy_cross.pipe_laws import PipeLaw, PipeLaws, pipe_law, rounded_hazen_williams_words
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.problem_keys import ProblemKeys
from wdnkit.solvers.hardy_cross.pump_keys import read_pump
from wdnkit.solvers.hardy_cross.stopping_rule import StoppingRule, read_stopping_rule
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.unused_keys import unused_key_notices
from wdnkit.solvers.hardy_cross.written_units import WrittenUnits, unit_name

_BALANCE_TOLERANCE = 1e-6  # of all the inflows and outflows together: room for round-off in converting units
_TYPICAL_FLOW_DIVISOR = 4  # inflows and outflows together are twice the supply, and a pipe carries about half of it
_ASSUMED_CELSIUS = 20.0  # as most textbooks assume


class Friction(Choice):
    """Whose friction factor and constants to use."""

    COLEBROOK = "colebrook"
    EPANET = "epanet"


@dataclass(frozen=True, eq=False)
class Problem:
    """`floating` marks nodes whose heads are known only relative to each other.

    `display` is for saved tables. The worksheet is in `shown_units`, with pressures in `pressure_unit` if there is one.
    `k_words` names the units that a problem file's K is for.
    """

    title: str
    circuit: Circuit
    length: np.ndarray
    diameter: np.ndarray
    elevation: np.ndarray
    floating: np.ndarray
    shapes: Shapes | None
    guesses: np.ndarray | None = None
    loops: dict[str, list[str]] = field(default_factory=dict)
    corrections: Corrections = Corrections.TOGETHER
    relative_roughness: np.ndarray | None = None
    viscosity: float = units.ENGINE_VISCOSITY
    like_engine: bool = False
    notices: tuple[Notice, ...] = ()
    files: tuple[str, ...] = ()
    display: units.Display = units.SI
    written_units: OwnUnits | None = None
    stop: StoppingRule | None = None
    pressure_unit: Unit | None = None
    k_words: str = ""
    assumes_k_units: bool = False
    display_is_chosen: bool = False

    @property
    def stop_m3s(self) -> float | None:
        """The correction below which the problem says to stop, if it does."""
        return self.stop.correction_m3s if self.stop else None

    @property
    def shown_units(self) -> OwnUnits:
        return OwnUnits.of_display(self.display) if self.display_is_chosen else self.own_units

    @property
    def shown_pressure_unit(self) -> Unit:
        """Its size is in metres of the liquid."""
        own = self.shown_units
        if self.pressure_unit:
            return self.pressure_unit
        if units.is_us_unit(own.length):
            return Unit("psi", units.factor("psi", "pressure", self.display.specific_gravity))
        return Unit(own.length, own.length_m)

    @property
    def unit_system(self) -> UnitSystem:
        """That of the worksheet's flows, which a model made from the problem keeps."""
        return UnitSystem.US if units.is_us_unit(self.shown_units.flow) else UnitSystem.SI

    def shown_in(self, display: units.Display) -> Problem:
        """With the units that the caller asks for in place of its own."""
        if self.own_units.is_relative:
            message = "The choice of units is not used, as the problem's flows have no unit to convert from."
            return replace(self, notices=(*self.notices, Notice("unused_option", "warning", message)))
        return replace(self, display=display, display_is_chosen=True, pressure_unit=None)

    @property
    def own_units(self) -> OwnUnits:
        """Those that a problem file is written in, or that a model is shown in."""
        return self.written_units or OwnUnits.of_display(self.display)

    @property
    def datum_only(self) -> np.ndarray:
        """A lone fixed head among demands that add up to zero is a datum, not a source."""
        circuit = self.circuit
        piece = circuit.pieces()
        net_demand = np.bincount(piece, circuit.demand)
        gross_demand = np.bincount(piece, np.abs(circuit.demand))
        balances = np.abs(net_demand) <= _BALANCE_TOLERANCE * gross_demand
        has_one_fixed_head = np.bincount(piece, circuit.fixed) == 1
        return circuit.fixed & balances[piece] & has_one_fixed_head[piece]


class _Pipes(NamedTuple):
    """`guesses` is NaN where a pipe has none."""

    labels: list[str]
    laws: list[PipeLaw]
    guesses: np.ndarray
    pumps: dict[int, PipePump]


class _Nodes(NamedTuple):
    """`elevation` and `head` are NaN where the file has none."""

    numbers: dict[str, int]
    demand: np.ndarray
    elevation: np.ndarray
    head: np.ndarray


def is_problem(path: Path) -> bool:
    """A study names a network; a problem is one. A mapping file names GIS layers."""
    return path.suffix.lower() == ".toml" and Document(path).data.keys().isdisjoint({"network", "layers"})


def read_problem(path: Path, friction: str | None = None) -> Problem:
    """`friction` overrides the file's."""
    document = Document(path)
    keys = document.read(ProblemKeys)
    like_engine = _chosen_friction(keys, friction) is Friction.EPANET
    written = WrittenUnits(document, keys)
    own = written.own
    pipes = _read_pipes(document, keys, written, like_engine=like_engine)
    nodes = _read_nodes(document, keys, written)
    with document.at("demands"):
        _require_flow_unit(keys, pipes.laws, own)
    with document.at("pressure_unit"):
        pressure_unit = _pressure_unit(keys, own)
    with document.at("viscosity" if keys.viscosity else "temperature"):
        viscosity = _viscosity(keys)
    laws = PipeLaws(pipes.laws, pipes.pumps, viscosity, like_engine=like_engine)
    circuit = _circuit(keys, pipes, nodes, laws)
    floating = _floating_nodes(circuit)
    with document.at("demands"):
        circuit = _with_datum_heads(circuit, floating, own)
    doubts = doubts_about_pipes(keys, pipes.laws, own, written.k_words)
    unused = unused_key_notices(keys, list(nodes.numbers), pipes.laws, written, friction_is_chosen=bool(friction))
    return Problem(
        title=keys.title or path.stem,
        circuit=circuit,
        length=laws.length,
        diameter=laws.diameter,
        elevation=np.nan_to_num(nodes.elevation) if _assumes_elevations(keys, nodes) else nodes.elevation,
        floating=floating,
        shapes=_shapes(keys, nodes),
        guesses=pipes.guesses,
        loops=_named_loops(keys),
        corrections=Corrections(keys.corrections),
        relative_roughness=laws.relative_roughness,
        viscosity=viscosity,
        like_engine=like_engine,
        notices=(*document.notices, *_assumptions(keys, nodes, pipes, own), *doubts, *unused),
        files=(str(path.resolve()),),
        display=_display(keys),
        written_units=own,
        stop=read_stopping_rule(document, keys, written, _supply(nodes.demand)),
        pressure_unit=pressure_unit,
        k_words=written.k_words,
        assumes_k_units=any(pipe.k for pipe in keys.pipes) and not keys.k_units and not own.is_relative,
    )


def _chosen_friction(keys: ProblemKeys, override: str | None) -> Friction:
    """ "fanning" says how to read each f, and leaves the formula for a roughness as it is."""
    stated = Friction.COLEBROOK if keys.f_is_fanning else keys.friction
    return Friction.parse(override or stated, "a choice for friction")


def _supply(demand: np.ndarray) -> float:
    """All that goes in, or all that comes out where a source makes up the rest."""
    return float(max(demand[demand > 0].sum(), -demand[demand < 0].sum()))


def _require_flow_unit(keys: ProblemKeys, laws: list[PipeLaw], own: OwnUnits) -> None:
    """Pipes of given sizes share a relative flow in one way only if every head goes as the same power of it."""
    if not own.is_relative or all(pipe.has_plain_k and not pipe.minor_loss for pipe in keys.pipes):
        return
    exponents = {law.n for law in laws} | {2.0 for law in laws if law.minor}
    has_heads = bool(keys.heads or keys.pressures or keys.pressure_unit)
    if len(exponents) > 1 or has_heads or any(pipe.k or pipe.roughness or pipe.pump for pipe in keys.pipes):
        flows = "are in per cent" if own.flow else "have no unit"
        raise InputError(
            f'the flows {flows}, but with these pipes the answer depends on their size. Write them like "32 L/s".'
        )


def _pressure_unit(keys: ProblemKeys, own: OwnUnits) -> Unit | None:
    """The one asked for, or else the one that the file's pressures are written in."""
    if keys.pressure_unit and not own.length:
        raise InputError('the heads have no unit to convert from. Say what K is for, like k_units = ["m", "L/s"].')
    names = [keys.pressure_unit, *map(unit_name, keys.pressures.values())]
    name = next(filter(None, names), None)
    return Unit.of(name, "pressure") if name else None


def _read_pipes(document: Document, keys: ProblemKeys, written: WrittenUnits, *, like_engine: bool) -> _Pipes:
    labels = [pipe.label for pipe in keys.pipes]
    laws = []
    guesses = []
    pumps = {}
    for link, pipe in enumerate(keys.pipes):
        with document.at("pipes", pipe.label):
            if labels.count(pipe.label) > 1 or pipe.start == pipe.end:
                raise InputError("each pipe needs its own id and two different ends.")
            laws.append(pipe_law(pipe, keys, written.own, like_engine=like_engine))
            guesses.append(nan if pipe.guess is None else written.flow(pipe.guess))
            pump = read_pump(pipe, written)
        if pump:
            pumps[link] = pump
    return _Pipes(labels, laws, np.array(guesses), pumps)


def _read_nodes(document: Document, keys: ProblemKeys, written: WrittenUnits) -> _Nodes:
    """The nodes are the ends of the pipes, numbered as they first appear."""
    labels = dict.fromkeys(label for pipe in keys.pipes for label in (pipe.start, pipe.end))
    numbers = {label: node for node, label in enumerate(labels)}

    def by_node(key: str, texts: Mapping[str, str], read: Callable[[str], float]) -> np.ndarray:
        values = np.full(len(numbers), nan)
        for label, text in texts.items():
            with document.at(key, label):
                if label not in numbers:
                    raise InputError(f"no pipe ends at this node.{suggest(label, numbers)}")
                values[numbers[label]] = read(text)
        return values

    demand = by_node("demands", keys.demands, written.flow)
    elevation = by_node("elevations", keys.elevations, written.head)
    stated_head = by_node("heads", keys.heads, written.head)
    pressure = by_node("pressures", keys.pressures, partial(units.quantity, kind="pressure"))
    elevation = np.where(np.isnan(elevation), stated_head - pressure, elevation)  # NaN unless both are given
    head = np.where(np.isnan(stated_head), pressure + np.nan_to_num(elevation), stated_head)
    return _Nodes(numbers=numbers, demand=np.nan_to_num(demand), elevation=elevation, head=head)


def _viscosity(keys: ProblemKeys) -> float:
    if keys.viscosity:
        return units.positive(keys.viscosity, "viscosity")
    celsius = units.celsius(keys.temperature) if keys.temperature else _ASSUMED_CELSIUS
    if not 0 <= celsius <= 100:
        raise InputError("water is liquid from 0 to 100 C. Give a temperature in that range, or a viscosity.")
    return water.kinematic_viscosity(celsius)


def _circuit(keys: ProblemKeys, pipes: _Pipes, nodes: _Nodes, laws: PipeLaws) -> Circuit:
    typical_flow = max(np.abs(nodes.demand).sum() / _TYPICAL_FLOW_DIVISOR, units.LITRE)
    return Circuit(
        node_ids=list(nodes.numbers),
        link_ids=pipes.labels,
        start=np.array([nodes.numbers[pipe.start] for pipe in keys.pipes]),
        end=np.array([nodes.numbers[pipe.end] for pipe in keys.pipes]),
        demand=nodes.demand,
        fixed_head=nodes.head,
        typical=np.full(len(pipes.labels), typical_flow),
        loss=laws.loss,
        terms=laws.terms,
        pumps=laws.pumps,
    )


def _floating_nodes(circuit: Circuit) -> np.ndarray:
    """The nodes of the pieces that have no fixed head."""
    piece = circuit.pieces()
    return ~np.isin(piece, piece[circuit.fixed])


def _with_datum_heads(circuit: Circuit, floating: np.ndarray, own: OwnUnits) -> Circuit:
    """Gives each floating piece a head of zero at its first node. Its demands must then add up to zero."""
    piece = circuit.pieces()
    fixed_head = circuit.fixed_head.copy()
    for number in np.unique(piece[floating]):
        nodes = np.flatnonzero(piece == number)
        net_demand = circuit.demand[nodes].sum()
        gross_demand = np.abs(circuit.demand[nodes]).sum()
        if abs(net_demand) > _BALANCE_TOLERANCE * gross_demand:
            labels = [circuit.node_ids[node] for node in nodes.tolist()]
            raise InputError(
                f"the demands at {listing(labels)} add up to {own.flow_text(net_demand, 5)}. "
                "Make them add up to zero, with inflows negative, or give the source a head."
            )
        fixed_head[nodes[0]] = 0.0
    return replace(circuit, fixed_head=fixed_head)


def _assumes_elevations(keys: ProblemKeys, nodes: _Nodes) -> bool:
    """A file with neither pressures nor elevations deals in heads alone, and needs none."""
    needs_elevations = bool(keys.pressures or keys.elevations or (keys.pressure_unit and keys.heads))
    return needs_elevations and bool(np.isnan(nodes.elevation).any())


def _assumptions(keys: ProblemKeys, nodes: _Nodes, pipes: _Pipes, own: OwnUnits) -> list[Notice]:
    notices = []
    needs_viscosity = any(pipe.roughness for pipe in keys.pipes)
    if needs_viscosity and not keys.viscosity and not keys.temperature:
        message = f"No viscosity or temperature is given, so the water is at {_ASSUMED_CELSIUS:g} C."
        notices.append(Notice("assumed_viscosity", "info", message))
    if _assumes_elevations(keys, nodes):
        notices.append(Notice("assumed_elevation", "info", "Nodes without an elevation are taken to be at zero."))
    rounded = {law.n for pipe, law in zip(keys.pipes, pipes.laws) if pipe.c and law.n != HAZEN_WILLIAMS_EXPONENT}
    for n in sorted(rounded):
        notices.append(Notice("hazen_williams", "info", f"With n = {n:g}, {rounded_hazen_williams_words(n, own)}."))
    for link, pump in pipes.pumps.items():
        if pump.points:
            message = f"The pump in {pipes.labels[link]} follows {pump.curve_words}, as in EPANET."
            notices.append(Notice("pump_curve", "info", message))
    return notices


def _shapes(keys: ProblemKeys, nodes: _Nodes) -> Shapes | None:
    """None unless every node has coordinates."""
    if any(label not in keys.coordinates for label in nodes.numbers):
        return None
    return [(keys.coordinates[pipe.start], keys.coordinates[pipe.end]) for pipe in keys.pipes]


def _named_loops(keys: ProblemKeys) -> dict[str, list[str]]:
    if isinstance(keys.loops, dict):
        return keys.loops
    return {str(number): loop for number, loop in enumerate(keys.loops, 1)}


def _display(keys: ProblemKeys) -> units.Display:
    """US units if any demand is written in them."""
    for text in keys.demands.values():
        _, unit = units.split_quantity(text, "flow")
        if unit.upper() in units.US_FLOW_UNITS:
            return units.Display(UnitSystem.US.value)
    return units.Display(UnitSystem.SI.value)
