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
from wdnkit.formats.inp import (
    control_sections,
    curve_sections,
    drawing_sections,
    link_sections,
    node_sections,
    quality_sections,
)
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.energy_section import read_energy
from wdnkit.formats.inp.extras import read_extras
from wdnkit.formats.inp.lines import Sections, split
from wdnkit.formats.inp.option_section import read_options
from wdnkit.formats.inp.pressure_units import version_notices
from wdnkit.formats.inp.time_section import read_times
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
    origin = Origin(files=(str(path.resolve()),), name=path.name, sha256=hashlib.sha256(data).hexdigest())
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
    refuse_too_many(_count_elements(sections), log)
    # What 1,250 means depends on the file's other numbers. So a file with commas is read again once all are known,
    # and the first pass has a log of its own, which is then dropped.
    reading = _read_sections(sections, copy.deepcopy(log), style=None)
    if reading.met_comma:
        reading = _read_sections(sections, log, NumberStyle.of(reading.number_texts))
    original_labels = read_extras(reading)
    origin = replace(origin, scenario=drawing_sections.bentley_scenario(reading.draft.title))
    network = relabel(reading.draft.build(origin), original_labels)
    network = network.replace(notices=(*network.notices, *version_notices(network, reading.units)))
    if origin.scenario:
        return network.replace(notices=(_bentley_notice(network, origin), *network.notices))
    return network


def _count_elements(sections: Sections) -> int:
    return sum(len(sections.data.get(table.upper(), ())) for table in NODE_TABLES + LINK_TABLES)


def _bentley_notice(network: Network, origin: Origin) -> Notice:
    total_lps = float(junction_flows(network).clip(0).sum())
    total = network.display().text(total_lps, "flow", digits=4)
    message = (
        f'this WaterCAD or WaterGEMS export holds one scenario, "{origin.scenario}", with any demand adjustment '
        f"already applied. Its total demand at time zero is {total}."
    )
    return Notice("bentley_export", "info", message, file=origin.name)


def _read_sections(sections: Sections, log: Log, style: NumberStyle | None) -> Reading:
    reading = Reading(sections, log, style)
    read_settings(reading)
    _read_elements(reading)
    read_operation(reading)
    drawing_sections.read_drawing(reading)
    return reading


def read_settings(reading: Reading) -> None:
    """The sections that elements depend on."""
    reading.report_surplus_values()
    read_options(reading)
    read_times(reading)
    curve_sections.read_patterns(reading)
    curve_sections.read_curves(reading)


def _read_elements(reading: Reading) -> None:
    node_sections.read_junctions(reading)
    node_sections.read_reservoirs_and_tanks(reading)
    link_sections.read_pipes(reading)
    link_sections.read_pumps(reading)
    link_sections.read_valves(reading)
    node_sections.read_demands(reading)
    link_sections.read_statuses(reading)


def read_operation(reading: Reading) -> None:
    """The sections that depend on elements."""
    node_sections.read_emitters(reading)
    link_sections.read_leakage(reading)
    control_sections.read_controls(reading)
    control_sections.read_control_rules(reading)
    quality_sections.read_initial_quality(reading)
    quality_sections.read_sources(reading)
    quality_sections.read_mixing(reading)
    read_energy(reading)
    quality_sections.read_reactions(reading)
    drawing_sections.read_verbatim(reading)
    quality_sections.drop_trace_of_missing_node(reading)
