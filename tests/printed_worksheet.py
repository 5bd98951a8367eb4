"""Checks a printed worksheet as a student would, with a calculator and only the numbers on the page."""

import re

from pytest import approx

from wdnkit.report.worksheet_text import worksheet_markdown

_SHARE = 2e-4  # of a loop's largest value: what rounding to five digits can leave after squaring


def assert_true_arithmetic(sheet):
    page = worksheet_markdown(sheet)
    stated_n = re.search(r"h = K Q\^(\S+?),? ", page)[1]
    loops = [part for part in page.split("\n## ") if part.startswith("Trial")]
    assert loops
    for loop in loops:
        lines = [line.strip("|").split("|") for line in loop.splitlines() if line.startswith("|")]
        headings = [heading.split("(")[0].strip() for heading in lines[0]]
        *rows, sums = [dict(zip(headings[1:], map(_number, line[1:]))) for line in lines[2:]]
        for row in rows:
            if row["K"] is not None:
                _assert_pipe(row, row.get("n") or float(stated_n), rows)
        for column in ("h", "h/Q", "n h/Q"):
            assert sum(row[column] or 0 for row in rows) == _near(sums[column], rows, column)
        working = re.search(r"correction = -\((\S+)\) / (\S+) = (\S+)", loop)
        sum_h, divisor, correction = map(_number, working.groups())
        assert (sum_h, divisor) == (sums["h"], sums["n h/Q"])
        assert -sum_h / divisor == _near(correction, rows, "Q")


def _assert_pipe(row, n, rows):
    flow = abs(row["Q"])
    friction = row["K"] * flow ** (n - 1)
    minor = (row.get("minor K") or 0) * flow
    assert (friction + minor) * row["Q"] == _near(row["h"], rows, "h")
    assert friction + minor == _near(row["h/Q"], rows, "n h/Q")
    assert n * friction + 2 * minor == _near(row["n h/Q"], rows, "n h/Q")


def _near(value, rows, column):
    largest = max(abs(row[column] or 0) for row in rows)
    return approx(value, abs=_SHARE * max(largest, abs(value)) * len(rows))


def _number(text):
    text = text.strip().replace(",", "")
    return None if text in ("", "-") else float(text)
