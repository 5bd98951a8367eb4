from pathlib import Path
from typing import NamedTuple

import pytest

import wdnkit
from samples import CLEAN


class SavedRun(NamedTuple):
    folder: Path
    labels: list[str]


@pytest.fixture
def hostile(write, tmp_path):
    """A failing run whose title and junction labels look like markup, formulas and mathematics."""
    labels = {"J1": "</script><b>é", "J2": "=1+1", "J3": "节点$a$"}
    text = CLEAN.replace("R1  60", "R1 12")
    for plain, label in labels.items():
        text = text.replace(plain, label)
    write(text)
    study = write('title = "=</title><script>alert(1)</script>"\nnetwork = "model.inp"', "s.toml")
    wdnkit.run(study, out=tmp_path / "out")
    return SavedRun(tmp_path / "out", list(labels.values()))
