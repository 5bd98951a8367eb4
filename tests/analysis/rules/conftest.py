from typing import NamedTuple

import pytest

import wdnkit


class Checked(NamedTuple):
    """A study's result, with shortcuts to what it says of one rule."""

    result: wdnkit.StudyResult

    def findings(self, rule):
        findings = self.result.findings
        return findings[findings.rule == rule].set_index("element")

    def broken(self, rule):
        return self.findings(rule).severity.to_dict()

    def message(self, rule):
        """Of the rule's only finding, without the credit in brackets at its end."""
        (message,) = self.findings(rule).message
        return message.rpartition(" (")[0]

    def outcome(self, rule):
        (outcome,) = self.result.rules[self.result.rules.rule == rule].itertuples()
        return outcome

    def notice(self, code):
        return " ".join(notice.message for notice in self.result.notices if notice.code == code)


@pytest.fixture
def check(write):
    """Runs one scenario of a model, given as text or as a network, under a study's own limits."""

    def run(model, limits="", *, rules="none", scenario="average", scenario_keys="", keys=""):
        lines = ['network = "model.inp"', f'rules = "{rules}"', keys, "[limits]", limits]
        lines += [f"[scenario.{scenario}]", scenario_keys]
        path = write("\n".join(lines), "study.toml")
        if isinstance(model, str):
            model = write(model)
        return Checked(wdnkit.run(path, model=model, fire_sweep=False))

    return run
