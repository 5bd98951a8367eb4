"""Reads the pump of a problem's pipe: a fixed head, or points of flow and head."""

from __future__ import annotations

from wdnkit.errors import InputError
from wdnkit.hydraulics.pumps import pump_curve_fault
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.problem_keys import PipeKeys
from wdnkit.solvers.hardy_cross.written_units import WrittenUnits, is_flow_unit, is_head_unit, unit_name


def read_pump(pipe: PipeKeys, written: WrittenUnits) -> PipePump | None:
    if pipe.pump is None:
        if pipe.pump_to is not None:
            raise InputError('"pump_to" needs a pump. Add one, like pump = "30 m".')
        return None
    if pipe.pump_to not in (None, pipe.start, pipe.end):
        raise InputError(f'"pump_to" must be an end of this pipe. Write "{pipe.start}" or "{pipe.end}".')
    sign = -1 if pipe.pump_to == pipe.start else 1
    if isinstance(pipe.pump, str):
        return _fixed_head_pump(pipe, written.head_or_pressure(pipe.pump), sign)

    points = sorted(_point(first, second, written) for first, second in pipe.pump)
    if any(flow < 0 or head < 0 for flow, head in points):
        raise InputError(
            f'"pump" has a flow or a head below zero. To turn the pump round, write pump_to = "{pipe.start}".'
        )
    fault = pump_curve_fault(points)
    if fault:
        raise InputError(f'"pump" is no pump curve: {fault}. Check its points, each a flow and a head.')
    return PipePump(sign, points=tuple(points))


def _fixed_head_pump(pipe: PipeKeys, head: float, sign: int) -> PipePump:
    """A head below zero is a pump that faces the other way."""
    if head == 0:
        raise InputError('"pump" gives no head. Give it one, or remove it.')
    if head > 0:
        return PipePump(sign, fixed_head=head)
    if pipe.pump_to is not None:
        raise InputError('"pump" has a minus sign, and pump_to says which way it faces too. Remove one of them.')
    return PipePump(-1, fixed_head=-head)


def _point(first: str, second: str, written: WrittenUnits) -> tuple[float, float]:
    """The flow comes first, unless the units say otherwise."""
    head_comes_first = is_head_unit(unit_name(first)) or is_flow_unit(unit_name(second))
    flow, head = (second, first) if head_comes_first else (first, second)
    return written.flow(flow), written.head_or_pressure(head)
