"""Finds the cells of a workbook that hold an error, or a formula that was never calculated.

The library that reads workbooks hands both over as empty cells, which would then take a default.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from wdnkit.formats.tables import binary_workbooks
from wdnkit.formats.tables.table import UNCALCULATED, FaultyCell

FaultsBySheet = dict[str, list[FaultyCell]]

_MAY_HOLD_FAULTS = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >/]""")  # a quick test, which spares most sheets a parse
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")
_MOST_REPEATS = 100  # of one faulty cell in an OpenDocument sheet: enough to report


def find_faulty_cells(data: bytes) -> FaultsBySheet:
    if not zipfile.is_zipfile(io.BytesIO(data)) or data.startswith(binary_workbooks.XLS_SIGNATURE):
        return binary_workbooks.xls_faults(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            parts = _parts_by_id(archive, "workbook.bin")
            sheet_ids = binary_workbooks.xlsb_sheet_ids(archive.read("xl/workbook.bin"))
            return {name: binary_workbooks.xlsb_faults(archive.read(parts[id_])) for name, id_ in sheet_ids.items()}
        if "content.xml" in names:
            return _ods_faults(archive.read("content.xml"))
        return _xlsx_faults(archive)


def _attribute(element: Element, name: str, default: str = "") -> str:
    """In whichever namespace. Of several, the last."""
    values = [value for key, value in element.attrib.items() if key.rpartition("}")[2] == name]
    return values[-1] if values else default


def _parts_by_id(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The archive's files, by the ids that the workbook knows them by."""
    names = {name.casefold(): name for name in archive.namelist()}
    parts = {}
    for relation in ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels")):
        path = str(PurePosixPath("/xl", relation.get("Target", ""))).lstrip("/")
        parts[relation.get("Id", "")] = names.get(path.casefold(), path)
    return parts


def _xlsx_faults(archive: zipfile.ZipFile) -> FaultsBySheet:
    workbook = archive.read("xl/workbook.xml")
    parts = _parts_by_id(archive, "workbook.xml")
    faults: FaultsBySheet = {}
    formulas_at_zero: FaultsBySheet = {}
    has_results = False
    for sheet in ElementTree.fromstring(workbook).iterfind(".//{*}sheet"):
        name = sheet.get("name", "")
        faults[name] = []
        formulas_at_zero[name] = []
        for row, column, cell in _xlsx_cells(archive.read(parts[_attribute(sheet, "id")])):
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                faults[name].append(FaultyCell(row, column, value or "#VALUE!"))
            elif cell.find("{*}f") is None:
                continue
            elif not _has_stored_value(cell):
                faults[name].append(FaultyCell(row, column, UNCALCULATED))
            elif value == "0":
                formulas_at_zero[name].append(FaultyCell(row, column, UNCALCULATED))
            else:
                has_results = True

    # Some programs store zero for every formula, and ask Excel to calculate them when it opens the file.
    if not has_results and _ASKS_FOR_CALCULATION.search(workbook):
        return {name: faults[name] + formulas_at_zero[name] for name in faults}
    return faults


def _has_stored_value(formula_cell: Element) -> bool:
    """An empty text is a result too, as of =IF(A1>0, A1, "")."""
    value = formula_cell.findtext("{*}v")
    is_empty_text = value == "" and formula_cell.get("t") == "str"
    return bool(value) or is_empty_text or formula_cell.find("{*}is") is not None


def _xlsx_cells(sheet_xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """Each with its row and its column, from 0. A row or a cell with no address follows the one before."""
    if not _MAY_HOLD_FAULTS.search(sheet_xml):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(sheet_xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            address = _ADDRESS.fullmatch(cell.get("r", ""))
            column = _column_index(address[1]) if address else column + 1
            yield row, column, cell
        element.clear()


def _column_index(letters: str) -> int:
    """
    >>> _column_index("A"), _column_index("AB")
    (0, 27)
    """
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _ods_faults(content: bytes) -> FaultsBySheet:
    if b"formula=" not in content:
        return {}
    sheets = ElementTree.fromstring(content).iterfind(".//{*}spreadsheet/{*}table")
    return {_attribute(sheet, "name"): list(_ods_sheet_faults(sheet)) for sheet in sheets}


def _ods_sheet_faults(sheet: Element) -> Iterator[FaultyCell]:
    first_row = 0
    for row_element in sheet.iterfind(".//{*}table-row"):
        row_count = int(_attribute(row_element, "number-rows-repeated", "1"))
        for column, error in _ods_row_faults(row_element):
            for row in range(first_row, first_row + min(row_count, _MOST_REPEATS)):
                yield FaultyCell(row, column, error)
        first_row += row_count


def _ods_row_faults(row_element: Element) -> Iterator[tuple[int, str]]:
    first_column = 0
    for cell in row_element:
        column_count = int(_attribute(cell, "number-columns-repeated", "1"))
        error = _ods_error(cell)
        if error:
            for column in range(first_column, first_column + min(column_count, _MOST_REPEATS)):
                yield column, error
        first_column += column_count


def _ods_error(cell: Element) -> str:
    """Empty for a sound cell."""
    value_type = _attribute(cell, "value-type")
    if value_type == "error":
        return "".join(cell.itertext()).strip() or "#VALUE!"
    if _attribute(cell, "formula") and not value_type and len(cell) == 0:
        return UNCALCULATED
    return ""
