"""What the public functions take."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

from wdnkit.network.model import Network

PathLike: TypeAlias = str | os.PathLike[str]
Model: TypeAlias = PathLike | Network | Any
Progress: TypeAlias = Callable[[float, float], None]
