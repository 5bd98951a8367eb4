import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from reference import bundled_models, models_in
from samples import CLEAN
from wdnkit.cli import invoke

ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000  # Python's own 700 has it collect many times in every solve
KEPT_BLOCK_BYTES = 32 * 2**20  # the most that glibc allows
KEPT_FREE_BYTES = 128 * 2**20


def pytest_addoption(parser):
    parser.addoption("--models", action="append", default=[], help="A folder of more .inp models to sweep.")


def pytest_configure(config):
    """The workers, and the commands that tests start, inherit this environment."""
    # Each worker has one core, so further BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Else glibc returns EPANET's hash tables to the system at each close, and that is most of the cost of an open.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(KEPT_BLOCK_BYTES))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(KEPT_FREE_BYTES))
    # Without its bytecode, each command would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # This keeps a file's tests on one worker, so that its fixtures are built once, and leaves no worker idle.
    is_chosen = any(str(argument).startswith("--dist") for argument in config.invocation_params.args)
    if config.getoption("dist", "no") == "load" and not is_chosen:
        config.option.dist = "worksteal"


def pytest_collection_finish():
    """The modules and the collected tests last until the end, so the garbage collector need not walk them again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)


def swept_models(config):
    return bundled_models() + [path for folder in config.getoption("--models") for path in models_in(folder)]


def pytest_generate_tests(metafunc):
    if "any_model" in metafunc.fixturenames:
        metafunc.parametrize("any_model", swept_models(metafunc.config), ids=lambda path: path.stem)


@pytest.fixture
def extra_model(request):
    def find(name):
        found = [path for path in swept_models(request.config) if path.stem == name]
        return found[0] if found else pytest.skip(f"{name}.inp is in no folder given with --models")

    return find


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def make(text, name="model.inp", encoding="utf-8") -> Path:
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return make


@pytest.fixture
def study(write):
    """Writes a model and a study of it with these keys, and returns the study's path."""

    def make(keys, model=CLEAN) -> Path:
        write(model)
        return write(f'schema = 1\nnetwork = "model.inp"\n{keys}', "study.toml")

    return make
