"""The hand calculations from the command line."""

import shlex

import pytest

from wdnkit import calc
from wdnkit.cli.calculations import EXAMPLES, command_name


def test_every_calculation_has_a_command():
    assert {function.__name__ for function in EXAMPLES} == set(calc.__all__) - {"Calculation"}


@pytest.mark.parametrize("function", EXAMPLES, ids=command_name)
def test_each_calculations_example_runs(cli, function):
    arguments = ("calc", command_name(function), *shlex.split(EXAMPLES[function]))
    assert " = " in cli(*arguments).out
    assert cli(*arguments, "--json").json["results"]


def test_the_working_shows_formula_substitution_and_result(cli):
    out = cli("calc", "fire-national-board", "--population", 100_000).out
    assert "3860.7 x sqrt(P) x (1 - 0.01 x sqrt(P)) = 3860.7 x sqrt(100) x (1 - 0.01 x sqrt(100)) = 34,746 L/min" in out


@pytest.mark.parametrize(
    "arguments",
    [
        "pipe --flow 150 --diameter 4in --c 100",
        "pipe --flow 1L/s --c 100",
        "demand --population -5",
        "section --pipes 300mm --population 9",
        "nothing",
    ],
)
def test_bad_input_to_a_calculation(cli, arguments):
    assert cli("calc", *arguments.split()).status == 2
