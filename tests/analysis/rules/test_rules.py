"""Each design rule and each pack."""

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import CLEAN, hazen_williams, one_pipe
from wdnkit import Builder
from wdnkit.analysis.rules.packs import FigureName, pack_names


@pytest.fixture
def judge(write):
    def run(model, text="", rules="general", scenarios=("average",)):
        path = write(
            f'network = "model.inp"\nrules = "{rules}"\n{text}\n'
            + "".join(f"[scenario.{name}]\n" for name in scenarios),
            "s.toml",
        )
        return wdnkit.run(path, model=write(model) if isinstance(model, str) else model)

    return run


def broken(result, rule):
    found = result.findings[result.findings.rule == rule]
    return dict(zip(found.element, found.severity))


def chain(*pipes):
    """Pipes in a row from a reservoir, each as (length, diameter)."""
    builder = Builder().reservoir("N0", head="60 m")
    for at, (length, diameter, *material) in enumerate(pipes, 1):
        builder.junction(f"N{at}", demand="0.1 L/s")
        builder.pipe(
            f"P{at}",
            f"N{at - 1}",
            f"N{at}",
            length=length,
            diameter=diameter,
            roughness=130,
            material="".join(material),
        )
    return builder


def test_a_finding_is_a_sentence_with_its_figures(judge):
    (finding,) = judge(one_pipe(head=25)).findings.query("severity == 'error'").itertuples()
    assert finding.value == approx(25 - hazen_williams(10, 1000, 150, 130), abs=1e-3)
    assert (finding.limit, finding.unit, finding.scenario) == (25, "m", "average")
    assert finding.message == "pressure 22.4 m is below 25 m (general: min_pressure)"


def test_a_value_at_the_limit_passes(judge):
    assert broken(judge(one_pipe(head=70), scenarios=["static"]), "max_pressure") == {}
    assert broken(judge(one_pipe(head=70.02), scenarios=["static"]), "max_pressure") == {"J": "error"}


@pytest.mark.parametrize(
    ("diameter", "limit", "fails"),
    [
        ("6 in", "150 mm", 0),
        ("150 mm", "6 in", 0),
        ("152.4 mm", "6 in", 0),
        ("12 in", "305 mm", 0),
        ("145 mm", "6 in", 1),
    ],
)
def test_unit_rounding_raises_no_finding(judge, diameter, limit, fails):
    result = judge(chain(("50 m", diameter)).build(), f'[limits]\nmin_diameter = "{limit}"')
    assert len(broken(result, "min_diameter")) == fails


def test_rules_apply_in_their_own_scenarios(judge):
    result = judge(one_pipe(40, 20, 100, 22), scenarios=["average", "peak_hour", "static", "fire"])
    applied = result.rules.dropna(subset="scenario").groupby("rule").scenario.agg(list)
    assert applied["min_pressure"] == applied["max_gradient"][:2] == ["average", "peak_hour"]
    assert (applied["fire_pressure"], applied["min_velocity"]) == (["fire"], ["peak_hour"])
    fast = result.findings.query("rule == 'max_velocity'")
    assert dict(zip(fast.scenario, fast.severity)) == {"average": "error", "peak_hour": "error", "fire": "warning"}


def test_other_junctions_need_only_stay_above_zero(judge):
    model = one_pipe(
        1,
        more=(
            "[JUNCTIONS]\nLOW 45\nDRY 55\nOFF 0 2\n[PIPES]\nA J LOW 9 150 130\nB J DRY 9 150 130\nC J OFF 9 150 "
            "130 CLOSED"
        ),
    )
    for rules in ("general", "none"):
        result = judge(model, rules=rules)
        assert [broken(result, rule) for rule in ("min_pressure", "negative_pressure", "unserved_demand")] == [
            {},
            {"DRY": "error"},
            {"OFF": "error"},
        ]


def test_the_gradient_leaves_out_minor_losses(judge):
    assert broken(judge(one_pipe(10, 10).replace("130", "130 100")), "max_gradient") == {}


def test_a_run_of_small_pipes_counts_as_one(judge):
    assert broken(judge(chain(("250 m", "100 mm"), ("150 m", "100 mm")).build()), "small_pipe_length") == {}
    assert broken(judge(chain(("250 m", "100 mm"), ("200 m", "4 in")).build()), "small_pipe_length") == {"P1": "error"}
    both_ends = chain(("250 m", "100 mm"), ("200 m", "100 mm")).reservoir("R", head="60 m")
    assert (
        broken(
            judge(both_ends.pipe("Q", "N2", "R", length="9 m", diameter="200 mm", roughness=130).build()),
            "small_pipe_length",
        )
        == {}
    )
    assert broken(judge(chain(("101 m", "63 mm")).build()), "small_pipe_length") == {"P1": "error"}


def test_advice_on_the_model(judge):
    builder = chain(("100 m", "300 mm", "GRP"), ("190 m", "150 mm", "PVC")).isolation_valve("V", pipe="P1", node="N1")
    general, conservative = (judge(builder.build(), rules=rules) for rules in ("general", "conservative"))
    assert (broken(general, "cross_main_spacing"), broken(general, "dead_end")) == ({"P2": "advice"}, {"N2": "advice"})
    assert (broken(conservative, "material_diameter"), broken(conservative, "valve_chamber")) == (
        {"P2": "advice"},
        {"V": "advice"},
    )
    assert judge(CLEAN, rules="conservative").rules.set_index("rule").status["material_diameter"] == "not run"


def test_limits_by_zone_and_tag_replace_the_general_one(judge):
    limits = (
        '[limits]\nmin_pressure = [{ value = "50 m" }, { value = "150 kPa", zone = "homes" }, { value = "49 m", '
        'tag = "shop" }]'
    )
    result = judge(CLEAN + "[TAGS]\nNODE J1 shop\n", f'[zones]\nhomes = ["J2"]\n{limits}')
    found = result.findings.query("rule == 'min_pressure'")
    assert dict(zip(found.element, found.limit)) == {"J1": 49, "J3": 50}


def test_one_finding_at_the_worst_moment_of_an_extended_run(judge):
    result = judge(one_pipe(head=30, more="[PATTERNS]\n1 1 1.5 2 1.7\n[TIMES]\nDURATION 3"), scenarios=["extended"])
    (finding,) = result.findings.query("rule == 'min_pressure'").itertuples()
    assert (finding.time_s, finding.value) == (7200, approx(30 - hazen_williams(20, 1000, 150, 130), abs=1e-3))
    assert broken(result, "min_velocity") == {}  # it reaches 1.13 m/s once


@pytest.mark.parametrize(
    ("pack", "people", "limits", "factors", "fire"),
    [
        ("general", 30_000, {"min_pressure": [25], "fire_pressure": [15], "max_gradient": [10]}, (1.8, 2.5), "30 L/s"),
        (
            "conservative",
            100_001,
            {"max_velocity": [1.5], "max_gradient": [3], "min_velocity": [0.8]},
            (1.8, 2.5),
            "50 L/s",
        ),
        ("small-community", 500, {"min_pressure": [10, 5], "min_diameter": []}, (1.8, 2.5), "20 L/s"),
        (
            "ten-states",
            500,
            {"min_pressure": [24.6], "fire_pressure": [14.06], "min_diameter": [152.4]},
            (1.8, 2.5),
            "20 L/s",
        ),
        ("texas", 500, {"min_pressure": [24.6], "fire_pressure": [14.06]}, (1.8, 2.5), "250 gpm"),
        (
            "nbr-12218",
            500,
            {"min_pressure": [10.2], "max_pressure": [40.79], "min_velocity": [0.4]},
            (1.2, 1.8),
            "20 L/s",
        ),
        ("colombia-0330", 12_500, {"min_pressure": [10], "min_diameter": [75]}, (1.3, 2.08), "5 L/s"),
        ("colombia-0330", 12_501, {"min_pressure": [15], "max_pressure": [50]}, (1.2, 1.8), "10 L/s"),
        ("cpheeo", 40_000, {"min_pressure": [7, 12, 17], "min_diameter": [100]}, (1.8, 3.0), "30 L/s"),
        ("cpheeo", 60_000, {"min_diameter": [150], "max_gradient": [4]}, (1.8, 2.5), "40 L/s"),
    ],
)
def test_packs_hold_their_sources_figures(judge, pack, people, limits, factors, fire):
    criteria = judge(CLEAN, f"population = {people}", pack, ["fire"]).study.criteria
    for rule, values in limits.items():
        assert [limit.value() for limit in criteria.limits if limit.rule == rule] == approx(values, abs=0.01)
    assert (criteria.peaking_factor(FigureName.MAX_DAY), criteria.peaking_factor(FigureName.PEAK_HOUR)) == factors
    assert criteria.fire_flow.text == fire


@pytest.mark.parametrize("pack", pack_names())
def test_every_pack_runs_and_says_what_it_borrows(cli, pack):
    ran = cli("run", bundled("Net1"), "--rules", pack)
    assert ran.status == 0
    borrowers = ("ten-states", "texas", "nbr-12218", "cpheeo", "utah", "washington")
    assert ("borrowed from general" in ran.out) == (pack in borrowers)
