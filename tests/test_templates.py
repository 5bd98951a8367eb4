"""The templates, and the `new` command that copies them."""

import pytest

import wdnkit
from samples import ROOT
from wdnkit.templates import template_names


@pytest.mark.parametrize("path", sorted((ROOT / "inp_templates").glob("*.inp")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_templates_are_sound_designs_ready_to_run(cli, path):
    assert cli("new", path.stem).status == 0
    for source in (f"{path.stem}.toml", path):
        result = wdnkit.run(source)
        assert result.passed
        has_warnings = (result.findings.severity == "warning").any()
        assert has_warnings == (path.stem == "al_rakah")


def test_new_overwrites_nothing(cli, tmp_path):
    (tmp_path / "grid.inp").write_text("mine")
    assert cli("new", "grid").status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert cli("new", "grid", "--name", "big one", "--rows", 6, "--columns", 9).status == 0
    assert len(wdnkit.read("big one.toml").junctions) == 54


def test_every_template_is_in_the_help(cli):
    help_text = cli("new", "--help").out
    for name in template_names():
        assert name in help_text
