"""Runs the examples in the README and the manual."""

import re
import shlex
import shutil

import matplotlib
import pytest

from samples import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    return [block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if block[0] != "text"]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
@pytest.mark.slow
def test_the_examples_run(page, cli, write, tmp_path):
    matplotlib.use("agg")
    ran = None
    for folder in ("scenarios", "inp_templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for language, file, text in examples(page):
        if file:
            write(text, file)
        elif language == "python":
            exec(text, {})
        elif language == "output":
            assert ran.out.strip() == text.strip()
        else:
            for command in re.findall(r"(?:^|bin/)wdnkit (.*)", text, re.MULTILINE):
                ran = cli(*shlex.split(command, comments=True))
                assert ran.status == 0, (command, ran)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", page.read_text(encoding="utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r".*pytest$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("page", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_the_modules_that_a_page_names_exist(page):
    modules = [path.as_posix() for folder in ("wdnkit", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([a-z_/]+\.py)`", (ROOT / page).read_text(encoding="utf-8"))
    assert [name for name in named if not any(module.endswith(f"/{name}") for module in modules)] == []
