"""The friction factor as a spreadsheet formula."""

from __future__ import annotations

from wdnkit.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_LIMIT

_COLEBROOK_STEPS = 8  # a cell cannot iterate, so the steps are nested; each gains about a digit
SLOPE_STEP = 0.01  # the step in Re over which the slope of the turbulent formula is measured


def friction_formula(re: str, relative_roughness: str, at_limit: str, past_limit: str, *, like_engine: bool) -> str:
    """64/Re, a cubic, then Swamee-Jain or Colebrook, as `hydraulics.friction` has them.

    `at_limit` and `past_limit` are cells that hold the turbulent f where the cubic ends, and `SLOPE_STEP` further on.
    """
    transitional = _transitional(re, at_limit, past_limit)
    turbulent = turbulent_formula(re, relative_roughness, like_engine=like_engine)
    beyond_laminar = f"IF({re}<{TURBULENT_LIMIT:g},{transitional},{turbulent})"
    return f"IF({re}<={LAMINAR_LIMIT:g},64/{re},{beyond_laminar})"


def turbulent_formula(re: str, relative_roughness: str, *, like_engine: bool) -> str:
    """The engine stops at Swamee-Jain. Colebrook starts from it."""
    roughness_term = f"{relative_roughness}/3.7"
    inverse_root = f"-2*LOG10({roughness_term}+5.74/{re}^0.9)"
    if not like_engine:
        for _ in range(_COLEBROOK_STEPS):
            inverse_root = f"-2*LOG10({roughness_term}+2.51/{re}*({inverse_root}))"
    return f"1/({inverse_root})^2"


def _transitional(re: str, at_limit: str, past_limit: str) -> str:
    """Hermite's cubic in t, which runs from 0 at the laminar limit to 1 at the turbulent one."""
    span = TURBULENT_LIMIT - LAMINAR_LIMIT
    start = 64 / LAMINAR_LIMIT
    start_slope = -start / LAMINAR_LIMIT * span
    end_slope = f"({past_limit}-{at_limit})*{span / SLOPE_STEP:g}"
    t = f"(({re}-{LAMINAR_LIMIT:g})/{span:g})"
    from_start = f"(1-{t})^2*({start:g}*(1+2*{t}){start_slope:+g}*{t})"
    from_end = f"{t}^2*({at_limit}*(3-2*{t})+{end_slope}*({t}-1))"
    return f"{from_start}+{from_end}"
