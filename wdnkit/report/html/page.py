"""Fills the report's template."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from wdnkit.report import basis
from wdnkit.report.html import opening_sections, page_sections
from wdnkit.report.html.data import MOST_OF_A_RULE, page_data
from wdnkit.report.html.inline_svg import inline_svg
from wdnkit.report.pictures.grade_profile import profile
from wdnkit.report.terminal.change_lines import change_headlines
from wdnkit.report.terminal.run_summary import headline, not_judged_lines

if TYPE_CHECKING:
    from wdnkit.study.study_result import StudyResult

_FOLDER = Path(__file__).parent
_MOST_ERRORS_ON_TOP = 10  # all notices are listed again at the foot of the page


def report_html(result: StudyResult) -> str:
    display = result.network.display()
    matrix = basis.rule_matrix(result)
    errors = [notice for notice in result.notices if notice.severity == "error"]
    return _template().render(
        title=result.study.title,
        verdict=result.verdict,
        headline=headline(result),
        not_judged=not_judged_lines(result),
        doubts=errors[:_MOST_ERRORS_ON_TOP],
        change_headlines=change_headlines(result),
        problems=opening_sections.problem_cards(result.problems),
        problem_count=len(result.problems),
        changes=opening_sections.change_tables(result),
        waivers=opening_sections.waiver_table(result),
        scenarios=matrix.scenarios,
        matrix=matrix.marks,
        overview=page_sections.overview_table(result, display),
        finding_count=len(result.findings),
        most_of_a_rule=MOST_OF_A_RULE if _leaves_out_findings(result) else None,
        profile=inline_svg(partial(profile, result)),
        side_by_side=page_sections.side_by_side(result, display),
        extended=page_sections.extended_sections(result),
        fires=[page_sections.fire_section(fire, display) for fire in result.fire_flows.values()],
        outages=page_sections.outage_section(result, display),
        workings=[working.text(display) for working in result.study.workings],
        cost=page_sections.cost_section(result, display),
        checks=[page_sections.check_row(check, display) for check in result.cross_checks],
        tolerance=page_sections.tolerance_text(result, display),
        display=display,
        worksheet=page_sections.worksheet_blocks(result),
        facts=basis.facts(result),
        limits=page_sections.limit_table(result),
        notices=result.notices,
        data=page_data(result),
        style=_embedded("report.css"),
        scripts=[_embedded("map.js"), _embedded("findings.js")],
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2")


def _embedded(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _leaves_out_findings(result: StudyResult) -> bool:
    counts = result.findings.groupby(["rule", "scenario"], dropna=False).size()
    return counts.max() > MOST_OF_A_RULE
