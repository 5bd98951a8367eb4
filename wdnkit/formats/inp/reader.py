"""Reads an `.inp` file. EPANET's behaviour on the original file is the specification."""

from __future__ import annotations

import copy
import gc
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from wdnkit.errors import Notice
from wdnkit.formats.inp import drawing, elements, operation, quality
from wdnkit.formats.inp.extras import read_extras
from wdnkit.formats.inp.lines import Sections, split
from wdnkit.formats.inp.options import read_options, read_times
from wdnkit.formats.inp.reading import Reading
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.demands import junction_flows
from wdnkit.network.edits import relabel
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.network.validation import refuse_too_many


def read_inp(path: Path, encoding: str | None = None) -> Network:
    data = read_bytes(path)
    log = Log(path.name)
    origin = Origin((str(path.resolve()),), path.name, hashlib.sha256(data).hexdigest())
    return parse_inp(decode(data, log, encoding), log, origin)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of small objects and no cycles. Looking for cycles takes a third of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def parse_inp(text: str, log: Log, origin: Origin) -> Network:
    sections = split(text, log)
    refuse_too_many(sum(len(sections.data.get(name.upper(), ())) for name in NODE_TABLES + LINK_TABLES), log)
    reading = _read(sections, copy.deepcopy(log), None)
    if reading.met_comma:
        reading = _read(sections, log, NumberStyle.of(reading.number_texts))
    renaming = read_extras(reading)
    origin = replace(origin, scenario=drawing.bentley_scenario(reading.draft.title))
    network = relabel(reading.draft.build(origin), renaming)
    if not origin.scenario:
        return network
    total = network.display().text(float(junction_flows(network).clip(0).sum()), "flow", 4)
    message = (
        f'this WaterCAD or WaterGEMS export holds one scenario, "{origin.scenario}", with any demand adjustment '
        f"already applied. Its total demand at time zero is {total}."
    )
    return network.replace(notices=(Notice("bentley_export", "info", message, file=origin.name), *network.notices))


def _read(sections: Sections, log: Log, style: NumberStyle | None) -> Reading:
    reading = Reading(sections, log, style)
    read_settings(reading)
    elements.read_junctions(reading)
    reading.each("RESERVOIRS", elements.storage)
    reading.each("TANKS", elements.storage)
    elements.read_pipes(reading)
    reading.each("PUMPS", elements.pump)
    reading.each("VALVES", elements.valve)
    elements.read_demands(reading)
    reading.each("STATUS", elements.status)
    read_operation(reading)
    drawing.read_drawing(reading)
    return reading


def read_settings(reading: Reading) -> None:
    """The sections that elements depend on."""
    read_options(reading)
    read_times(reading)
    elements.read_patterns(reading)
    elements.read_curves(reading)


def read_operation(reading: Reading) -> None:
    """The sections that depend on elements."""
    reading.each("EMITTERS", elements.emitter)
    reading.each("LEAKAGE", elements.leakage)
    reading.each("CONTROLS", operation.control)
    operation.read_rules(reading)
    reading.each("QUALITY", quality.initial_quality)
    reading.each("SOURCES", quality.source)
    reading.each("MIXING", quality.mixing)
    reading.each("ENERGY", quality.energy)
    quality.read_reactions(reading)
    drawing.read_verbatim(reading)
    draft = reading.draft
    if draft.quality.analysis == "trace" and draft.quality.trace_node not in draft.nodes:
        reading.log.at_line(None)
        message = f'the traced node "{draft.quality.trace_node}" does not exist, so no trace is run.'
        reading.log.warn("stale_reference", message)
        draft.quality = replace(draft.quality, analysis="none", trace_node="")
