"""The friction factor as a spreadsheet formula."""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_LIMIT, friction_factor

_COLEBROOK_STEPS = 6  # a cell cannot iterate, so the steps are nested; each gains about a digit
_RE_SCALE = 1000  # the cubic is in thousands of Re, which keeps its coefficients of like size


def friction_formula(re_cell: str, relative_roughness: float, *, like_engine: bool) -> str:
    """64/Re, a cubic, then Swamee-Jain or Colebrook, as `hydraulics.friction` has them."""
    transitional = _transitional(re_cell, relative_roughness, like_engine=like_engine)
    turbulent = _turbulent(re_cell, relative_roughness, like_engine=like_engine)
    beyond_laminar = f"IF({re_cell}<{TURBULENT_LIMIT:g},{transitional},{turbulent})"
    return f"IF({re_cell}<={LAMINAR_LIMIT:g},64/{re_cell},{beyond_laminar})"


def _turbulent(re_cell: str, relative_roughness: float, *, like_engine: bool) -> str:
    """The engine stops at Swamee-Jain. Colebrook starts from it."""
    roughness_term = f"{relative_roughness / 3.7:.12g}"
    inverse_root = f"-2*LOG10({roughness_term}+5.74/{re_cell}^0.9)"
    if not like_engine:
        for _ in range(_COLEBROOK_STEPS):
            inverse_root = f"-2*LOG10({roughness_term}+2.51/{re_cell}*({inverse_root}))"
    return f"1/({inverse_root})^2"


def _transitional(re_cell: str, relative_roughness: float, *, like_engine: bool) -> str:
    """Four points give back the cubic exactly."""
    reynolds = np.linspace(LAMINAR_LIMIT, TURBULENT_LIMIT, 4)
    factors = friction_factor(reynolds, relative_roughness, like_engine=like_engine)
    a, b, c, d = np.polyfit(reynolds / _RE_SCALE, factors, deg=3)
    x = f"{re_cell}/{_RE_SCALE}"
    return f"(({a:.12g}*{x}{b:+.12g})*{x}{c:+.12g})*{x}{d:+.12g}"
