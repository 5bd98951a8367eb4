"""The connection to the Dask scheduler that --cluster names."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from wdnkit.errors import InputError

_CONNECT_TIMEOUT_S = 10  # shorter than Dask's own, so that a mistyped address is reported soon


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """With no address there is no executor, and the work stays on this machine."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--cluster needs Dask. Install it with: pip install "wdnkit[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, like tcp://host:8786."
        ) from None
    with client:
        yield client.get_executor(pure=False)
