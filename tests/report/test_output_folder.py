"""Writing twice into one folder."""

import hashlib
import json
import os

import pytest

import wdnkit
from samples import CLEAN, FAULTS, codes, one_pipe

RECORD = ".wdnkit-results"
PUMPED = CLEAN + "[RESERVOIRS]\nW 0\n[PUMPS]\nB W J3 HEAD C\n[CURVES]\nC 10 60\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def day():
    """Its folder has tables that a steady state's lacks."""
    return wdnkit.simulate(
        wdnkit.Builder(duration="1 h")
        .reservoir("R", head="9 m")
        .junction("A")
        .pipe("P", "R", "A", length="1 m", diameter="1 m", roughness=100)
        .build()
    )


@pytest.fixture
def steady(write):
    return wdnkit.solve(write(CLEAN))


@pytest.fixture
def out(tmp_path, day):
    wdnkit.save(day, tmp_path / "out")
    return tmp_path / "out"


STEADY_FILES = {RECORD, "results.json", "results.xlsx", "nodes.csv", "links.csv", "notices.csv"}


def test_a_second_run_leaves_only_its_own_files(cli, study, tmp_path):
    assert cli("run", study("[scenario.peak_hour]"), "--out", "out").status == 0
    ran = cli("run", study("[scenario.average]", one_pipe()), "--out", "out")
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert "average_nodes.csv" in names
    assert not [name for name in names if name.startswith(("peak_hour", "kept"))]
    assert ran.out.endswith("Written to out\n")


def test_so_does_another_command(out, steady):
    assert wdnkit.save(steady, out) == ()
    assert {path.name for path in out.iterdir()} == STEADY_FILES


def test_the_users_own_files_stay(out, steady):
    (out / "fire_nodes.csv").write_text("mine")
    (out / "flows.csv").write_text("edited")
    notices = wdnkit.save(steady, out)
    assert (out / "fire_nodes.csv").read_text() == "mine"
    assert (out / "flows.csv").read_text() == "edited"
    assert "flows.csv, not from this run" in notices[0].message


def test_a_file_of_the_users_that_is_in_the_way_is_kept(cli, out, write):
    for text in ("first", "second"):
        (out / "nodes.csv").write_text(text)
        document = cli("solve", write(CLEAN), "--out", out, "--json").json
        assert "files_kept" in {notice["code"] for notice in document["notices"]}
    assert contents(out / "kept") == {"nodes.csv": b"first", "nodes (2).csv": b"second"}


def test_an_input_is_neither_removed_nor_replaced(cli, out, steady, tmp_path):
    wdnkit.save(steady, out)
    before = (out / "nodes.csv").read_bytes()
    assert cli("compare", "model.inp", "--against", out / "nodes.csv", "--out", out).status == 0
    assert "is an input" in cli("compare", "model.inp", "--against", out / "nodes.csv", "--out", out / "nodes.csv").err
    assert (out / "nodes.csv").read_bytes() == before


def test_a_record_cannot_reach_outside_its_folder(out, steady, write):
    outside = write("mine", "outside.csv")
    checksum = hashlib.sha256(b"mine").hexdigest()
    (out / RECORD).write_text(json.dumps({"../outside.csv": checksum, str(outside): checksum}))
    wdnkit.save(steady, out)
    assert outside.read_text() == "mine"


@pytest.mark.parametrize("record", ["", "[1]", '{"flows.csv": null}'])
def test_a_damaged_record_vouches_for_nothing(out, steady, record):
    before = contents(out)
    (out / RECORD).write_text(record)
    wdnkit.save(steady, out)
    assert (out / "flows.csv").read_bytes() == before["flows.csv"]
    assert (out / "kept" / "nodes.csv").read_bytes() == before["nodes.csv"]


def test_a_folder_with_no_record_is_cleared_without_deleting(out, steady):
    (out / RECORD).unlink()
    before = contents(out)
    (out / "my_nodes.csv").write_text("mine")
    assert [notice.code for notice in wdnkit.save(steady, out)] == ["files_kept"]
    assert set(contents(out)) == {*STEADY_FILES, "my_nodes.csv"}
    assert contents(out / "kept") == before


@pytest.mark.parametrize("failing_rename", [1, 4, 9, 13])
def test_a_failure_while_files_take_their_names_restores_the_earlier_ones(out, steady, monkeypatch, failing_rename):
    before = contents(out)
    really_replace = os.replace
    renames = []

    def replace(old, new):
        renames.append(old)
        if len(renames) == failing_rename:
            raise PermissionError(13, "in use")
        really_replace(old, new)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(wdnkit.OutputError, match="in use"):
        wdnkit.save(steady, out)
    assert contents(out) == before


def test_a_second_model_in_a_folder_of_tables_loses_the_firsts_pumps(write, tmp_path):
    wdnkit.convert(write(PUMPED), tmp_path / "tables")
    wdnkit.convert(write(CLEAN), tmp_path / "tables")
    assert wdnkit.read(tmp_path / "tables").pumps.empty


def test_an_edited_table_that_would_be_read_with_the_new_ones_is_refused(write, tmp_path):
    folder = tmp_path / "tables"
    wdnkit.convert(write(PUMPED), folder)
    (folder / "pumps.csv").write_text("edited")
    before = contents(folder)
    with pytest.raises(wdnkit.InputError, match=r"other tables \(pumps.csv\)"):
        wdnkit.convert(write(CLEAN), folder)
    assert contents(folder) == before


def test_results_do_not_remove_a_models_tables(steady, tmp_path):
    wdnkit.convert(FAULTS / "verdicts" / "base.inp", tmp_path / "tables")
    before = contents(tmp_path / "tables")
    with pytest.raises(wdnkit.InputError, match="holds a model's tables"):
        wdnkit.save(steady, tmp_path / "tables")
    assert contents(tmp_path / "tables") == before


def test_run_returns_what_saving_had_to_say(study, write, tmp_path):
    write("mine", "out/findings.csv")
    assert "files_kept" in codes(wdnkit.run(study("[scenario.average]"), out=tmp_path / "out"))
