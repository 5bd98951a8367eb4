"""Clears the way in a folder of results, so that no table of one model stands beside those of another."""

from __future__ import annotations

import codecs
import json
import re
from pathlib import Path

from wdnkit.errors import Notice, listing
from wdnkit.formats.output import Stage
from wdnkit.formats.output_folder import RESULTS_RECORD, OutputFolder
from wdnkit.formats.tables.model_folder import are_tables_of_a_model

# The names that releases without a record wrote. In a study, those of a scenario start with its name.
_WHOLE_FILES = ("results.json", "results.xlsx", "results.geojson", "report.html")
_GENERAL_TABLE = r"notices|findings|rules|cross_checks|outages|cost|by_diameter|(links|nodes)_\d+"
_SCENARIO_TABLE = r"nodes|links|pumps|tank_levels|pressures|flows|hydrants|already_low|curves|tanks"
# These always have a record.
_LATER_TABLE = r"problems|waivers|findings_gone|pressure_changes|fire_flow_changes|marks|slips|ranges"
_ANY_TABLE = re.compile(rf"({_GENERAL_TABLE}|{_LATER_TABLE}|(.+_)?({_SCENARIO_TABLE}))\.csv")
# They start with a byte-order mark and a name for programs, as a table made by hand seldom does.
_TABLE_START = re.compile(re.escape(codecs.BOM_UTF8) + rb"[a-z_]+,")
_START_BYTES = 40


def replace_earlier_results(stage: Stage, path: Path) -> tuple[Notice, ...]:
    """Call it once the new files are on the stage."""
    folder = OutputFolder(stage, path, RESULTS_RECORD)
    unrecorded = [] if folder.has_record else _unrecorded_results(path, folder.files())
    notices = folder.replace_earlier_files(also_keep_aside=unrecorded)

    dealt_with = {*stage.written(), *folder.own, *unrecorded}
    lookalikes = [file for file in folder.files() if file not in dealt_with and _looks_like_a_result_table(file)]
    leftovers = [file.name for file in sorted({*lookalikes, *folder.edited_leftovers()}) if not stage.is_input(file)]
    if leftovers:
        message = f"{path} also holds {listing(leftovers)}, not from this run. Remove what you no longer need."
        notices.append(Notice("other_files", "warning", message))
    return tuple(notices)


def holds_a_model(folder: Path) -> bool:
    """Whether the folder's own tables, leaving aside any earlier results, are those of a model."""
    if not folder.is_dir():
        return False
    others = [file for file in sorted(folder.iterdir()) if file.is_file() and not _looks_like_a_result_table(file)]
    return are_tables_of_a_model(others)


def _unrecorded_results(folder: Path, files: list[Path]) -> list[Path]:
    """The files that go with the results.json of a release that kept no record. Any may have been edited since."""
    prefixes = _table_prefixes(folder / "results.json")
    if not prefixes:
        return []
    any_prefix = "|".join(map(re.escape, prefixes))
    its_table = re.compile(rf"({_GENERAL_TABLE}|({any_prefix})({_SCENARIO_TABLE}))\.csv")
    tables = [file for file in files if its_table.fullmatch(file.name) and _looks_like_a_result_table(file)]
    return tables + [file for file in files if file.name in _WHOLE_FILES]


def _table_prefixes(document_path: Path) -> list[str]:
    """How the names of a document's tables start. There are none if wdnkit did not write it."""
    try:
        document = json.loads(document_path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return []
    if not isinstance(document, dict) or "schema" not in document or "notices" not in document:
        return []
    if "verdict" not in document:
        return [""]
    return [re.sub(r"[^\w-]", "_", f"{scenario['name']}_") for scenario in document.get("scenarios", [])]


def _looks_like_a_result_table(file: Path) -> bool:
    if not _ANY_TABLE.fullmatch(file.name):
        return False
    try:
        with file.open("rb") as stream:
            return bool(_TABLE_START.match(stream.read(_START_BYTES)))
    except OSError:
        return False
