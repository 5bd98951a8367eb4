"""A textbook problem file: pipes, demands and perhaps heads, guesses and loops."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import nan
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from wdnkit import units
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.toml import Document, Table
from wdnkit.hydraulics import headloss, water
from wdnkit.hydraulics.friction import friction_factor, reynolds
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.circuit import Circuit, Terms
from wdnkit.solvers.hardy_cross.drawn_loops import Shapes

Positive = Annotated[float, Field(gt=0, lt=1e15)]


class _Pipe(Table):
    id: str | None = None
    start: str = Field(alias="from")
    end: str = Field(alias="to")
    k: Positive | None = None
    n: Annotated[float, Field(ge=1, le=3)] | None = None
    length: str | None = None
    diameter: str | None = None
    f: Positive | None = None
    c: Positive | None = None
    manning: Positive | None = None
    roughness: str | None = None
    minor_loss: Annotated[float, Field(ge=0)] = 0.0
    guess: str | None = None


class _File(Table):
    title: str = ""
    pipes: Annotated[list[_Pipe], Field(min_length=1)]
    demands: dict[str, str] = Field(default_factory=dict)
    heads: dict[str, str] = Field(default_factory=dict)
    pressures: dict[str, str] = Field(default_factory=dict)
    elevations: dict[str, str] = Field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = Field(default_factory=dict)
    loops: dict[str, list[str]] | list[list[str]] = Field(default_factory=list)
    viscosity: str | None = None
    temperature: str | None = None
    friction: Literal["colebrook", "epanet"] = "colebrook"
    corrections: Literal["together", "loop-by-loop"] = "together"


@dataclass(frozen=True, eq=False)
class Problem:
    """`floating` marks nodes whose heads are known only relative to each other."""

    title: str
    circuit: Circuit
    length: np.ndarray
    diameter: np.ndarray
    elevation: np.ndarray
    floating: np.ndarray
    shapes: Shapes | None
    guesses: np.ndarray | None = None
    loops: dict[str, list[str]] = field(default_factory=dict)
    corrections: str = "together"
    relative_roughness: np.ndarray | None = None
    viscosity: float = units.ENGINE_VISCOSITY
    like_engine: bool = False
    notices: tuple[Notice, ...] = ()
    files: tuple[str, ...] = ()
    display: units.Display = units.SI

    @property
    def datum_only(self) -> np.ndarray:
        """A lone fixed head among demands that add up to zero is a datum, not a source."""
        circuit = self.circuit
        piece = components(len(circuit.demand), circuit.start, circuit.end)
        balanced = np.abs(np.bincount(piece, circuit.demand)) <= 1e-6 * np.bincount(piece, np.abs(circuit.demand))
        return circuit.fixed & (balanced & (np.bincount(piece, circuit.fixed) == 1))[piece]


class _Laws:
    """Losses of pipes that may each follow another formula. Where f varies, `k` is for an f of 1."""

    def __init__(self, rows: list[tuple[float, ...]], viscosity: float, like_engine: bool) -> None:
        columns: list[np.ndarray] = list(np.array(rows).T)
        self.k, self.n, self.minor, self.f, self.roughness, self.length, self.diameter = columns
        self.viscosity, self.like_engine = viscosity, like_engine

    def terms(self, flow: np.ndarray) -> Terms:
        varies = ~np.isnan(self.roughness)
        re = np.where(varies, reynolds(flow, self.diameter, self.viscosity), nan)
        f = friction_factor(np.where(re > 1e-6, re, nan), self.roughness, like_engine=self.like_engine)
        return Terms(np.where(varies, self.k * f, self.k), self.n, self.minor, re, np.where(varies, f, self.f))

    def loss(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = np.maximum(np.abs(flow), np.where(np.isnan(self.roughness), 0.0, 1e-9))
        k = self.terms(size).k
        per_flow = k * size ** (self.n - 1)
        exponent = self.n + np.log(self.terms(size * 1.0001).k / k) / np.log(1.0001)
        return (per_flow + self.minor * size) * flow, exponent * per_flow + 2 * self.minor * size


def _law(pipe: _Pipe, like_engine: bool) -> tuple[float, ...]:
    given = [name for name in ("k", "f", "c", "manning", "roughness") if getattr(pipe, name) is not None]
    if len(given) != 1:
        raise InputError("give exactly one of k, f, c, manning and roughness.")
    if (pipe.k is None) != (pipe.n is None):
        raise InputError("k and its exponent n go together. For Manning's n, write manning.")
    if (pipe.k is None and not pipe.length) or ((pipe.k is None or pipe.minor_loss) and not pipe.diameter):
        raise InputError(f"{given[0] if pipe.k is None else 'minor_loss'} needs a length and a diameter.")
    length = units.positive(pipe.length, "length") if pipe.length else nan
    diameter = units.positive(pipe.diameter, "diameter") if pipe.diameter else nan
    gravity = units.ENGINE_GRAVITY if like_engine else units.GRAVITY
    roughness = nan if pipe.roughness is None else units.quantity(pipe.roughness, "diameter") / diameter
    if roughness < 0 or roughness > 0.5:
        raise InputError(f'a roughness of "{pipe.roughness}" is impossible in this pipe. Check its unit.')
    if pipe.k is not None and pipe.n is not None:
        k, n = pipe.k, pipe.n
    elif pipe.c is not None:
        k, n = (
            headloss.hazen_williams_k(length, diameter, pipe.c, like_engine=like_engine),
            headloss.HAZEN_WILLIAMS_EXPONENT,
        )
    elif pipe.manning is not None:
        k, n = headloss.manning_k(length, diameter, pipe.manning, like_engine=like_engine), 2.0
    else:
        k, n = headloss.darcy_k(length, diameter, pipe.f or 1.0, gravity), 2.0
    minor = headloss.minor_k(diameter, pipe.minor_loss, gravity) if pipe.minor_loss else 0.0
    return k, n, minor, pipe.f or nan, roughness, length, diameter


def is_problem(path: Path) -> bool:
    """A study names a network; a problem is one."""
    return path.suffix.lower() == ".toml" and "network" not in Document(path).data


def read_problem(path: Path, friction: str | None = None) -> Problem:
    document = Document(path)
    file = document.read(_File)
    like_engine = (friction or file.friction) == "epanet"
    labels = [pipe.id or pipe.start + pipe.end for pipe in file.pipes]
    nodes = {
        name: at for at, name in enumerate(dict.fromkeys(end for pipe in file.pipes for end in (pipe.start, pipe.end)))
    }
    rows, guesses = [], []
    for label, pipe in zip(labels, file.pipes):
        with document.at("pipes", label):
            if labels.count(label) > 1 or pipe.start == pipe.end:
                raise InputError("each pipe needs its own id and two different ends.")
            rows.append(_law(pipe, like_engine))
            guesses.append(nan if pipe.guess is None else units.quantity(pipe.guess, "flow"))

    def by_node(key: str, kind: str) -> np.ndarray:
        values = np.full(len(nodes), nan)
        for name, text in getattr(file, key).items():
            with document.at(key, name):
                if name not in nodes:
                    raise InputError(f"no pipe ends at this node.{suggest(name, nodes)}")
                values[nodes[name]] = units.quantity(text, kind)
        return values

    demand, elevation = np.nan_to_num(by_node("demands", "flow")), by_node("elevations", "length")
    head = by_node("heads", "length")
    head = np.where(np.isnan(head), by_node("pressures", "pressure") + np.nan_to_num(elevation), head)
    with document.at("viscosity" if file.viscosity else "temperature"):
        viscosity, notices = _viscosity(file)
    laws = _Laws(rows, viscosity, like_engine)
    start, end = (np.array([nodes[getattr(pipe, side)] for pipe in file.pipes]) for side in ("start", "end"))
    typical = np.full(len(labels), max(np.abs(demand).sum() / 4, units.LITRE))
    circuit = Circuit(list(nodes), labels, start, end, demand, head, typical, laws.loss, laws.terms)
    with document.at("demands"):
        circuit, floating = _anchored(circuit)
    if np.isnan(elevation).any() and (file.pressures or file.elevations):
        notices.append(Notice("assumed_elevation", "info", "Nodes without an elevation are taken to be at zero."))
        elevation = np.nan_to_num(elevation)
    drawn = nodes.keys() <= file.coordinates.keys()
    is_us = any(units.split_quantity(text, "flow")[1].upper() in units.US_FLOW_UNITS for text in file.demands.values())
    return Problem(
        title=file.title or path.stem,
        circuit=circuit,
        length=laws.length,
        diameter=laws.diameter,
        elevation=elevation,
        floating=floating,
        shapes=[(file.coordinates[pipe.start], file.coordinates[pipe.end]) for pipe in file.pipes] if drawn else None,
        guesses=np.array(guesses),
        loops=file.loops if isinstance(file.loops, dict) else {str(at): loop for at, loop in enumerate(file.loops, 1)},
        corrections=file.corrections,
        relative_roughness=laws.roughness,
        viscosity=viscosity,
        like_engine=like_engine,
        notices=(*document.notices, *notices),
        files=(str(path.resolve()),),
        display=units.Display("us" if is_us else "si"),
    )


def _viscosity(file: _File) -> tuple[float, list[Notice]]:
    if file.viscosity:
        return units.positive(file.viscosity, "viscosity"), []
    celsius = units.celsius(file.temperature or "20 C")
    if not 0 <= celsius <= 100:
        raise InputError("water is liquid from 0 to 100 C. Give a temperature in that range, or a viscosity.")
    assumed = not file.temperature and any(pipe.roughness for pipe in file.pipes)
    notice = Notice("assumed_viscosity", "info", "No viscosity or temperature is given, so the water is at 20 C.")
    return water.kinematic_viscosity(celsius), [notice] * assumed


def _anchored(circuit: Circuit) -> tuple[Circuit, np.ndarray]:
    """Gives each part without a fixed head a datum at its first node. Its demands must then add up to zero."""
    piece = components(len(circuit.demand), circuit.start, circuit.end)
    floating, head = ~np.isin(piece, piece[circuit.fixed]), circuit.fixed_head.copy()
    for number in np.unique(piece[floating]):
        nodes = np.flatnonzero(piece == number)
        total = circuit.demand[nodes].sum()
        if abs(total) > 1e-6 * np.abs(circuit.demand[nodes]).sum():
            raise InputError(
                f"the demands at {listing(circuit.node_ids[node] for node in nodes.tolist())} add up to "
                f"{units.figure(total / units.LITRE, 5)} L/s. Make them add up to zero, with inflows negative, or give "
                "the source a head."
            )
        head[nodes[0]] = 0.0
    return replace(circuit, fixed_head=head), floating
