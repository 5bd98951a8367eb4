"""Loads the compiled kernels on first use. Numba keeps them on disk, beside the package or else in the user's cache."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdnkit.solvers.sweep.not_modelled import NotModelled

if TYPE_CHECKING:
    from wdnkit.solvers.sweep.kernels.driver import Advance

_PACKAGE = Path(__file__).parents[2]
# All that the compiled code holds a function or a constant of.
_SOURCES = (
    "solvers/sweep/kernels/*.py",
    "solvers/sweep/records.py",
    "solvers/sweep/workspace.py",
    "solvers/audit/doubts.py",
    "solvers/hardy_cross/device_losses.py",
    "hydraulics/*.py",
    "units/conversion_factors.py",
)

_lock = threading.Lock()
_loaded: list[Advance] = []


class NoCompiler(NotModelled):
    """Numba is missing or broken. The text says how."""


def kernels(arguments: tuple[Any, ...], on_compiling: Callable[[], None] | None = None) -> tuple[Advance, bool]:
    """The kernels' entry, ready for arguments like these, and whether it had to be compiled just now."""
    with _lock:
        if _loaded:
            return _loaded[0], False
        try:
            advance, was_compiled = _load(arguments, on_compiling)
        except Exception as error:  # Numba fails in many ways on a NumPy or a system that it does not know
            first_line = str(error).strip().partition("\n")[0]
            raise NoCompiler(f"{type(error).__name__}: {first_line}") from error
        _loaded.append(advance)
        return advance, was_compiled


def _load(arguments: tuple[Any, ...], on_compiling: Callable[[], None] | None) -> tuple[Advance, bool]:
    import numba
    from numba.core import event

    from wdnkit.solvers.sweep.kernels.driver import compiled

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")

    class Herald(event.Listener):
        has_begun = False

        def on_start(self, _: Any) -> None:
            if on_compiling and not self.has_begun:
                on_compiling()
            self.has_begun = True

        def on_end(self, _: Any) -> None:
            pass

    signature = tuple(numba.typeof(argument) for argument in arguments)
    try:
        advance: Any = compiled(_fingerprint(), cache=True)
    except RuntimeError:  # no folder can be written to
        advance = compiled(_fingerprint(), cache=False)
    herald = Herald()
    with event.install_listener("numba:compile", herald):
        try:
            advance.compile(signature)
        except Exception:  # a damaged cache, or a full disk
            if not advance.signatures:
                advance = compiled(_fingerprint(), cache=False)
                advance.compile(signature)
    # The dispatcher would work out the types of all the tables again at every call.
    return advance.overloads[signature].entry_point, herald.has_begun


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for pattern in _SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()
