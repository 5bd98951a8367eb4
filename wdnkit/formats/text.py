"""Bytes to text, whatever program saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from wdnkit.errors import InputError, suggest
from wdnkit.formats.code_pages import decodes_as, guess_code_page
from wdnkit.network.log import Log

LARGEST_FILE = 500_000_000  # bytes; a file is read whole, and takes several times its size in memory
_MEGABYTE = 10**6

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF_16_SAMPLE = 2000  # bytes; enough to see where the zeros fall
_INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]+")
_INVISIBLE_SPACES = ("\x0b", "\x0c")  # a vertical tab or a form feed still parts two words


def read_bytes(path: Path) -> bytes:
    try:
        _refuse_unreadable(path)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(f"{path} cannot be read: {cause}. If another program has it open, close it there.") from None


def _refuse_unreadable(path: Path) -> None:
    if not path.exists():
        siblings = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{path} does not exist.{suggest(path.name, siblings)}")
    if not path.is_file():
        raise InputError(f"{path} is not a file.")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path} is larger than {LARGEST_FILE // _MEGABYTE} MB, the most that wdnkit reads.")


def decode(data: bytes, log: Log, encoding: str | None = None) -> str:
    """Text with plain line ends and no stray control characters. A guessed encoding is reported."""
    if encoding:
        text = _decode_as(data, encoding, log, named_by_user=True)
    else:
        text = _decode_as(data, _detect_encoding(data, log), log, named_by_user=False)
    text = text.removeprefix("\ufeff")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    text = _without_invisible_characters(text, log)
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text)  # so that labels which look the same are the same


def _decode_as(data: bytes, encoding: str, log: Log, *, named_by_user: bool) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Try utf-8, cp1252, cp1251 or gbk.') from None
    except UnicodeError as error:
        file = log.place[0]
        first_bad_byte = getattr(error, "start", 0)  # a few codecs do not say
        line = data.count(b"\n", 0, first_bad_byte) + 1
        if named_by_user:
            raise InputError(f"{file}:{line}: this is not {encoding} text. Name another encoding, or none.") from None
        log.warn("stray_bytes", f"bytes that are not {encoding} text were replaced.", place=(file, line))
        return data.decode(encoding, errors="replace")


def _without_invisible_characters(text: str, log: Log) -> str:
    first = _INVISIBLE.search(text)
    if not first:
        return text
    line = text.count("\n", 0, first.start()) + 1
    log.info("stray_bytes", "invisible control characters were left out, from here on.", place=(log.place[0], line))
    return _INVISIBLE.sub(_space_or_nothing, text)


def _space_or_nothing(invisible: re.Match[str]) -> str:
    return " " if invisible.group() in _INVISIBLE_SPACES else ""


def _detect_encoding(data: bytes, log: Log) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    utf_16 = _unmarked_utf_16(data)
    if utf_16:
        return utf_16
    return utf_8_or_code_page(data, log)


def utf_8_or_code_page(data: bytes, log: Log) -> str:
    """The encoding of text that does not mark its own. The user is told of a guess."""
    if decodes_as(data, "utf-8"):
        return "utf-8"
    guess = guess_code_page(data)
    message = f"the text is not UTF-8 and was read as {guess}. If labels look wrong, name the encoding with --encoding."
    log.warn("guessed_encoding", message)
    return guess


def _unmarked_utf_16(data: bytes) -> str | None:
    """In UTF-16 every plain letter has a zero byte, and always on the same side of it."""
    sample = data[:_UTF_16_SAMPLE].rstrip(b"\0")
    zeros_before = sample[::2].count(0)
    zeros_after = sample[1::2].count(0)
    characters = len(sample) / 2
    # Tuned: over half of the characters have a zero on one side, and under an eighth on the other.
    many = characters / 2
    few = characters / 8
    if zeros_after > many and zeros_before < few:
        return "utf-16-le"
    if zeros_before > many and zeros_after < few:
        return "utf-16-be"
    return None
