"""Finds the error cells of Excel's two binary formats, as Microsoft's MS-XLS, MS-CFB and MS-XLSB describe them."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

from wdnkit.formats.tables.table import FaultyCell

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}

# The types of record in an .xls file.
_XLS_FORMULA = 0x0006
_XLS_END = 0x000A
_XLS_SHEET = 0x0085
_XLS_BOOLEAN_OR_ERROR = 0x0205
_XLS_BEGIN = 0x0809
_NOT_A_NUMBER = b"\xff\xff"  # ends a formula's result, whose first byte then says what it is
_ERROR_RESULT = 2
_EXCEL_97 = 0x0600

# The types of record in an .xlsb file.
_XLSB_ROW = 0
_XLSB_ERRORS = (3, 11)  # typed in, and the result of a formula
_XLSB_SHEET = 156

# The container of an .xls file.
_FIRST_SPECIAL_SECTOR = 0xFFFFFFFA  # numbers from here on end a chain
_HEADER_SECTOR_NUMBERS = slice(76, 512)
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4096


def _faulty_cell(row: int, column: int, code: int) -> FaultyCell:
    return FaultyCell(row, column, _ERRORS.get(code, "#VALUE!"))


def xls_faults(data: bytes) -> dict[str, list[FaultyCell]]:
    """By the name of the sheet."""
    stream = _workbook_stream(data)
    (version,) = struct.unpack_from("<H", stream, 4)
    faults = {}
    for kind, record in _xls_records(stream, 0):
        if kind == _XLS_SHEET:
            (start,) = struct.unpack_from("<I", record)
            faults[_xls_sheet_name(record, version)] = list(_xls_sheet_faults(stream, start))
    return faults


def _xls_sheet_name(record: bytes, version: int) -> str:
    if version < _EXCEL_97:
        return record[7:].decode("cp1252", errors="replace")
    is_wide = record[7] & 1
    return record[8:].decode("utf-16-le" if is_wide else "latin-1")


def _xls_sheet_faults(stream: bytes, start: int) -> Iterator[FaultyCell]:
    for kind, record in _xls_records(stream, start):
        if kind == _XLS_BOOLEAN_OR_ERROR:
            row, column, code, is_error = struct.unpack_from("<HH2xBB", record)
            if is_error:
                yield _faulty_cell(row, column, code)
        elif kind == _XLS_FORMULA:
            row, column, result_kind, code, ending = struct.unpack_from("<HH2xBxB3x2s", record)
            if ending == _NOT_A_NUMBER and result_kind == _ERROR_RESULT:
                yield _faulty_cell(row, column, code)


def _xls_records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The type and the content of each, to the end of the part that begins here. A chart is a part within a part."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        position += 4
        yield kind, stream[position : position + size]
        position += size
        if kind == _XLS_BEGIN:
            depth += 1
        elif kind == _XLS_END:
            depth -= 1
        if depth == 0:
            return


def _workbook_stream(data: bytes) -> bytes:
    """An .xls file is a small file system: streams are chains of sectors, and a table gives each sector's next."""
    (size_exponent,) = struct.unpack_from("<H", data, 30)
    directory_start, small_table_start = struct.unpack_from("<I8xI", data, 48)
    sectors = _cut(data, 2**size_exponent)[1:]  # the first is the header
    table = _sector_table(data, sectors)
    entries = _cut(_chain(sectors, table, directory_start), _ENTRY_BYTES)
    for entry in entries:
        name = entry[:64].decode("utf-16-le", errors="replace").partition("\0")[0]
        if name.casefold() not in ("workbook", "book"):
            continue
        start, size = struct.unpack_from("<II", entry, 116)
        if size >= _SMALL_STREAM_BYTES:
            return _chain(sectors, table, start)[:size]
        (small_sectors_start,) = struct.unpack_from("<I", entries[0], 116)
        small_sectors = _cut(_chain(sectors, table, small_sectors_start), _SMALL_SECTOR_BYTES)
        small_table = _sector_numbers(_chain(sectors, table, small_table_start))
        return _chain(small_sectors, small_table, start)[:size]
    raise ValueError("it holds no workbook")


def _sector_table(data: bytes, sectors: list[bytes]) -> list[int]:
    """The header lists the table's first sectors. In a large file, a chain of further lists has the rest."""
    table_sectors = _sector_numbers(data[_HEADER_SECTOR_NUMBERS])
    next_list, list_count = struct.unpack_from("<II", data, 68)
    for _ in range(min(list_count, len(sectors))):
        *more, next_list = _sector_numbers(sectors[next_list])
        table_sectors += more
    return _sector_numbers(b"".join(sectors[number] for number in table_sectors if number < len(sectors)))


def _chain(sectors: list[bytes], table: Sequence[int], number: int) -> bytes:
    parts: list[bytes] = []
    while number < _FIRST_SPECIAL_SECTOR and len(parts) < len(sectors):  # a damaged chain may go round in a circle
        parts.append(sectors[number])
        number = table[number]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _sector_numbers(data: bytes) -> list[int]:
    return [number for (number,) in struct.iter_unpack("<I", data)]


def xlsb_sheet_ids(workbook: bytes) -> dict[str, str]:
    """The id of each sheet's file in the archive, by the sheet's name."""
    ids = {}
    for kind, record in _xlsb_records(workbook):
        if kind == _XLSB_SHEET:
            sheet_id, rest = _xlsb_text(record[8:])
            name, _ = _xlsb_text(rest)
            if sheet_id:
                ids[name] = sheet_id
    return ids


def xlsb_faults(sheet: bytes) -> list[FaultyCell]:
    faults = []
    row = 0
    for kind, record in _xlsb_records(sheet):
        if kind == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in _XLSB_ERRORS:
            column, code = struct.unpack_from("<I4xB", record)
            faults.append(_faulty_cell(row, column, code))
    return faults


def _xlsb_text(data: bytes) -> tuple[str, bytes]:
    """The text at the start, and what follows it."""
    (characters,) = struct.unpack_from("<i", data)  # -1 for none
    end = 4 + 2 * max(characters, 0)
    return data[4:end].decode("utf-16-le"), data[end:]


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        kind, position = _xlsb_number(data, position)
        size, position = _xlsb_number(data, position)
        yield kind, data[position : position + size]
        position += size


def _xlsb_number(data: bytes, position: int) -> tuple[int, int]:
    """The number, and the position after it. Each byte holds seven bits, and its eighth says that more follow."""
    number = 0
    for length, byte in enumerate(data[position : position + 4], 1):
        more_follow, bits = divmod(byte, 128)
        number += bits * 128 ** (length - 1)
        if not more_follow:
            return number, position + length
    raise ValueError("a record is cut short")
