"""Reading and writing .inp files."""

import json
import random

import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import CLEAN, CLEAN_HEADS, INPUTS, codes, one_pipe, random_model
from wdnkit.units import FLOW_UNITS

EXPECTED = json.loads((INPUTS / "expected.json").read_text(encoding="utf-8"))


def heads(path, **options):
    return wdnkit.solve(path, **options).nodes.head_m


@pytest.mark.parametrize("name", EXPECTED)
def test_files_as_people_save_them(cli, name, tmp_path):
    expected = EXPECTED[name]
    ran = cli("solve", INPUTS / name, "--json")
    assert list(tmp_path.iterdir()) == []
    if "refused" in expected:
        assert ran.status == 2
        assert all(word in ran.err for word in expected["refused"])
        return
    nodes = {node["id"]: node for node in ran.json["nodes"]}
    assert {label: nodes[label]["head_m"] for label in expected["heads_m"]} == approx(expected["heads_m"], abs=0.002)
    assert [label for label, node in nodes.items() if node["isolated"]] == expected.get("isolated", [])


def test_every_mistake_comes_with_its_line():
    with pytest.raises(wdnkit.InputError) as caught:
        wdnkit.read(INPUTS / "several_errors.inp")
    assert [notice.line for notice in caught.value.notices] == [3, 10, 11]


@pytest.mark.parametrize(
    "name", ["decimal_comma", "nbsp", "clock_20pm", "legacy_pump", "report_file", "translated_keyword"]
)
def test_a_repair_is_reported_with_its_line(name):
    assert any(notice.line for notice in wdnkit.read(INPUTS / f"{name}.inp").notices)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Straße_Süd", "cp1252"),
        ("Łódź_Północ", "cp1250"),
        ("Водопровод", "cp1251"),
        ("Çeşme_Doğu", "cp1254"),
        ("Δεξαμενή", "cp1253"),
        ("配水池ポンプ", "cp932"),
        ("水厂节点", "gbk"),
        ("Estação", "utf-16-be"),
        ("Estação", "utf-32"),
    ],
)
def test_code_pages_are_guessed(write, label, encoding):
    assert heads(write(CLEAN.replace("J1", label), encoding=encoding))[label] == approx(58.506, abs=0.002)


def test_an_encoding_can_be_named(write):
    path = write(CLEAN.replace("J1", "عقدة"), encoding="cp1256")
    assert "عقدة" in wdnkit.read(path, encoding="cp1256").junctions.index
    with pytest.raises(wdnkit.InputError, match="not utf-8"):
        wdnkit.read(path, encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace("[JUNCTIONS]", "[junction]").replace("UNITS  LPS", "units si"),
        CLEAN.replace("P2  J1", "P2  j1"),
        "".join(f"[{section}" for section in reversed(CLEAN.split("[")[1:])),
    ],
)
def test_line_ends_letter_case_and_section_order(write, text):
    assert heads(write(text))[list(CLEAN_HEADS)].to_dict() == approx(CLEAN_HEADS, abs=0.002)


def test_labels_that_look_like_numbers_or_na_stay_text(write, tmp_path):
    path = write(CLEAN.replace("J1", "NA").replace("J2", "007").replace("J3", "1e3"))
    for name in ("out.inp", "out.xlsx", "tables", "out.geojson"):
        wdnkit.convert(path, tmp_path / name)
        assert list(wdnkit.read(tmp_path / name).junctions.index) == ["NA", "007", "1e3"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (one_pipe(length="1,250"), "could mean 1250"),
        (one_pipe(length="1.250", demand="2,5"), "could mean 1250"),
        (one_pipe(length="nan"), "not a number"),
        (one_pipe(length="inf"), "not a number"),
        (one_pipe(length=0), "length of zero"),
        (one_pipe(more="[DEMMANDS]\nJ 5"), "Did you mean"),
        (one_pipe(more="HEADLOS X-Y"), "head-loss formula"),
        (one_pipe(more="[DEMANDS]\nJ 5 absent"), "absent"),
        (one_pipe(more="[TIMES]\nSTART CLOCKTIME 20 AM"), "not a time of day"),
        (one_pipe(more="[RULES]\nRULE 1\nIF SYSTEM TIME > 2"), "needs an IF and a THEN"),
        ("", "not an EPANET input file"),
    ],
)
def test_doubt_is_refused_with_its_cause(write, text, cause):
    with pytest.raises(wdnkit.InputError, match=cause):
        wdnkit.read(write(text))


@pytest.mark.parametrize("values", ["10", "40 50", "60 50 30 35 60", "60 50 30 35 60 90"])
def test_epanet_1_pump_lines_match_epanet_2_2(write, values):
    path = write(f"[JUNCTIONS]\nJ 0 42\n[RESERVOIRS]\nR 0\n[PUMPS]\nB R J {values}\n[OPTIONS]\nUNITS LPS\n")
    with Epanet(path, "wntr") as old:
        assert heads(path)["J"] == approx(old.solve()["J"], abs=0.005)


@pytest.mark.parametrize(
    ("text", "hours"), [("8 PM", 20), ("20:00", 20), ("8:30p.m.", 20.5), ("12 AM", 0), ("6.5", 6.5)]
)
def test_clock_spellings(write, text, hours):
    assert wdnkit.read(write(one_pipe(more=f"[TIMES]\nSTART CLOCKTIME {text}"))).times.start_clock_s == hours * 3600


def test_a_pattern_line_longer_than_epanet_reads_is_read_whole(write):
    network = wdnkit.read(write(one_pipe(more="[PATTERNS]\n1 " + "1.5 " * 168)))
    assert len(network.patterns["1"]) == 168
    assert "long_line" in codes(network)


def test_a_bentley_export_is_recognised_and_not_peaked_silently(write):
    path = write("[TITLE]\nScenario: Peak Hour\nDate: 27-07-2023 16:39:26\n" + CLEAN)
    assert '"Peak Hour"' in wdnkit.read(path).notices[0].message
    assert "22.75 L/s" in wdnkit.read(path).notices[0].message
    assert "peaked_twice" in codes(wdnkit.solve(path, "max_day"))
    assert "peaked_twice" not in codes(wdnkit.solve(path, "average"))


def test_writing_keeps_what_affects_no_result(write, tmp_path):
    more = "[TAGS]\nNODE J1 school\n[COORDINATES]\nJ1 1.5 2.5\n[VERTICES]\nP1 3 4\n[ZONES]\nnorth J1 ; kept\n"
    wdnkit.convert(write(CLEAN.replace("J1  10  5", "J1 10 5 ;the école") + more), tmp_path / "out.inp")
    network = wdnkit.read(tmp_path / "out.inp")
    assert network.junctions.loc["J1", ["description", "tag", "x", "y"]].tolist() == ["the école", "school", 1.5, 2.5]
    assert network.vertices["P1"] == [(3, 4)]
    assert network.other_sections["ZONES"] == ["north J1 ; kept"]


@pytest.mark.parametrize("name", ["long_ids", "quoted_ids", "long_comment", "unknown_section", "pressure_kpa"])
def test_written_files_open_in_epanet_2_2(name, tmp_path):
    wdnkit.convert(INPUTS / f"{name}.inp", tmp_path / "out.inp")
    with Epanet(tmp_path / "out.inp", "wntr") as old:
        assert old.solve().iloc[0] == approx(58.506, abs=0.002)
    assert list(heads(tmp_path / "out.inp").index) == list(heads(INPUTS / f"{name}.inp").index)


@pytest.mark.parametrize("name", ["Net1", "Net2"])
def test_quality_survives_a_change_of_units(name, tmp_path):
    wdnkit.convert(bundled(name), tmp_path / "si.inp", units="CMH")
    before = wdnkit.simulate(bundled(name), quality="model")
    after = wdnkit.simulate(tmp_path / "si.inp", quality="model")
    assert before.quality.to_numpy().max() > 0.5
    assert after.quality.to_numpy() == approx(before.quality.to_numpy(), abs=0.02)
    assert after.pumps.energy_kwh.tolist() == approx(before.pumps.energy_kwh.tolist(), rel=1e-3)


@pytest.mark.parametrize("seed", range(33))
def test_random_networks_survive_every_unit_and_format(write, tmp_path, seed):
    path = write(random_model(seed))
    with Epanet(path) as original:
        expected = original.solve()
    flow_units = list(FLOW_UNITS)[seed % len(FLOW_UNITS)]
    for name in ("out.inp", "out.xlsx", "tables", "out.geojson"):
        wdnkit.convert(path, tmp_path / name, units=flow_units)
        try:
            found = heads(tmp_path / name).dropna()
        except wdnkit.SolveError as refusal:
            # Water runs backwards through a pressure breaker, so only bare EPANET gives heads.
            assert "pressure breaker" in str(refusal)
            wdnkit.convert(tmp_path / name, tmp_path / "back.inp")
            with Epanet(tmp_path / "back.inp") as back:
                found = back.solve()
        assert found.to_dict() == approx(expected[found.index].to_dict(), abs=0.02), name


JUNK = [
    b"",
    b"nan",
    b"-1",
    b"0",
    b"1e999",
    b"1e14",
    b"1e-300",
    b'"',
    b"[",
    b";",
    b"\xff\x00",
    b"1,5",
    b"J1",
    b"x" * 2000,
    b"\n",
]
TARGETS = ("out.inp", "out.inp", "tables", "out.inp", "out.geojson", "out.inp")
MANGLINGS = 25


def mangled_line(line, rng):
    """The lines that take its place. Most often one word becomes junk; or the line is lost, doubled or cut short."""
    separator = b"," if b"," in line else b" "
    words = line.split(separator)
    junk = rng.choice(JUNK)
    words[rng.randrange(len(words))] = junk
    with_junk = [separator.join(words)]
    lost = []
    doubled = [line, line]
    cut_short = [line[: len(line) // 2]]
    return rng.choice([with_junk, with_junk, with_junk, with_junk, lost, doubled, cut_short])


def mangled(data, rng):
    for _ in range(rng.randint(1, 4)):
        lines = data.split(b"\n")
        position = rng.randrange(len(lines))
        lines[position : position + 1] = mangled_line(lines[position], rng)
        data = b"\n".join(lines)
    return data


@pytest.mark.parametrize("seed", range(12))
def test_mangled_files_give_a_result_or_our_own_error(write, tmp_path, seed):
    rng = random.Random(seed)
    source = bundled("Net1") if seed % 4 == 0 else write(random_model(seed))
    target = tmp_path / TARGETS[seed % len(TARGETS)]
    wdnkit.convert(source, target)
    paths = sorted(target.iterdir()) if target.is_dir() else [target]
    originals = {path: path.read_bytes() for path in paths}
    answered = 0
    for _ in range(MANGLINGS):
        path = rng.choice(paths)
        path.write_bytes(mangled(originals[path], rng))
        try:
            wdnkit.summary(wdnkit.check(target))
            wdnkit.to_json(wdnkit.compare(target))
            answered += 1
        except wdnkit.WdnkitError as error:
            assert str(error)
        path.write_bytes(originals[path])
    assert answered < MANGLINGS
