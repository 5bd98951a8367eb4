"""What pipes, pumps and valves share: their ends, their status and their minor loss."""

from __future__ import annotations

from typing import NamedTuple

from wdnkit.choices import LinkStatus
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.tables.nodes import coordinate_columns, make_row
from wdnkit.formats.tables.table import Record
from wdnkit.network.edits import unused_name

CHECK_VALVE_STATUS = "cv"  # EPANET writes it in place of a pipe's status
CHECK_VALVE_TYPE = "cvpipe"  # and its toolkit calls such a pipe this

# None leaves the link at the usual status for its kind.
_STATUS_WORDS = {
    "": None,
    "active": None,
    CHECK_VALVE_STATUS: None,
    "open": LinkStatus.OPEN,
    "on": LinkStatus.OPEN,
    "inactive": LinkStatus.OPEN,  # WaterCAD's word for a valve that does not regulate
    "closed": LinkStatus.CLOSED,
    "off": LinkStatus.CLOSED,
}


class Ends(NamedTuple):
    """The labels of a link's nodes."""

    start: str
    end: str


class _PipeEnd(NamedTuple):
    pipe: str
    column: str  # "from" or "to"


def read_status(record: Record, label: str, usual: LinkStatus) -> LinkStatus:
    word = record.text("status").casefold()
    if word not in _STATUS_WORDS:
        record.complain("status", f'"{word}" is no status for {label}. Use open or closed')
    if record.flag("closed") or not record.flag("open", default=True):
        return LinkStatus.CLOSED
    return _STATUS_WORDS.get(word) or usual


def read_minor_loss(record: Record) -> float | None:
    """WaterCAD has a typed (local) and a derived coefficient, and a switch between them."""
    local_loss = record.number("local_minor_loss")
    if record.flag("has_local_minor_loss", default=bool(local_loss)):
        return record.first_number("minor_loss", "local_minor_loss", "derived_minor_loss")
    return record.first_number("minor_loss", "derived_minor_loss")


def read_ends(reading: Reading, record: Record) -> Ends:
    start = reading.label(record.text("from"), reading.draft.nodes)
    end = reading.label(record.text("to"), reading.draft.nodes)
    return Ends(start, end)


def read_or_make_ends(reading: Reading, record: Record, label: str, noun: str) -> Ends:
    """A pump or valve given as a node becomes a link between two new junctions, named as Bentley's exports do."""
    if record.table.has("from"):
        return read_ends(reading, record)

    pipes = reading.draft.rows["pipes"]
    attached = [
        _PipeEnd(pipe, column) for pipe, row in pipes.items() for column in ("from", "to") if row[column] == label
    ]
    downstream_pipe = record.text("downstream_pipe")
    if downstream_pipe:
        outgoing = [pipe_end for pipe_end in attached if pipe_end.pipe == downstream_pipe]
    else:
        outgoing = [pipe_end for pipe_end in attached if pipe_end.column == "from"]

    if not outgoing or len(outgoing) == len(attached):
        message = f'{noun} {label} needs a pipe on each side, and a "Downstream Pipe" column to say which way it faces.'
        reading.log.error("unknown_direction", message, label)
    elif not downstream_pipe:
        message = f"{noun} {label} is taken to face the way its pipes are drawn, into {outgoing[0].pipe}."
        reading.log.info("assumed_direction", message, label)

    ends = _add_end_junctions(reading, record, label, noun)
    for pipe_end in attached:
        pipes[pipe_end.pipe][pipe_end.column] = ends.end if pipe_end in outgoing else ends.start
    return ends


def _add_end_junctions(reading: Reading, record: Record, label: str, noun: str) -> Ends:
    draft = reading.draft
    ends = Ends(unused_name(f"{label}-A", draft.nodes), unused_name(f"{label}-B", draft.nodes))
    elevation = record.number("elevation", "length")
    if elevation is None:
        reading.log.warn("no_elevation", f"{noun} {label} has no elevation, so it is at zero.", label)
    for node in ends:
        row = make_row(record, {"elevation_m": elevation, **coordinate_columns(record)})
        draft.add("junctions", node, row)
    return ends
