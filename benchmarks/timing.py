"""What the benchmarks share. Each prints a Markdown table, with its peers measured in the same run."""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir, contextmanager
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))  # for EPANET on the original files
warnings.simplefilter("ignore")
WDNKIT = [sys.executable, "-m", "wdnkit"]


@contextmanager
def scratch():
    """The peers write files into the working directory."""
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield Path(folder)


def seconds(work, repeats=3):
    """The best of a few tries."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout


def time_and_memory(*command):
    """Seconds, and the peak resident memory in GB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e9


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def heading(*names):
    row(*names)
    row(*["---"] * len(names))
