"""Reads the values of a project file in turn. Each is little-endian and follows a byte that tells its type."""

from __future__ import annotations

import math
import re
import struct
import unicodedata
from collections.abc import Callable
from typing import TypeVar

Item = TypeVar("Item")

_LIST_END = 0
_LIST = 1
_INTEGER_BYTES = {2: 1, 3: 2, 4: 4, 19: 8}
_EXTENDED = 5  # an 80-bit float
_DOUBLE = 21
_FALSE = 8
_TRUE = 9
_SHORT_TEXT = 6  # in the code page of the computer that saved it
_LONG_TEXT = 12  # likewise
_UTF_16_TEXT = 18
_UTF_8_TEXT = 20
_TEXTS = (_SHORT_TEXT, _LONG_TEXT, _UTF_16_TEXT, _UTF_8_TEXT)
_BLANK = bytes([_SHORT_TEXT, 0])

_EXTENDED_SIGN = 0x8000
_EXTENDED_SHIFT = 16383 + 63  # the exponent's bias, and the bits after the mantissa's point
_FEWEST_BYTES_IN_A_VALUE = 2
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]+")


class CutOff(Exception):
    """The file ends before what it promises."""


class Damaged(Exception):
    """A value is not of the type that belongs in its place."""


class Values:
    """No length is trusted before the bytes are seen to be there, so a false one costs neither time nor memory."""

    def __init__(self, data: bytes, code_page: str) -> None:
        self.part = "heading"  # what is being read, for an error to name
        self.code_page_texts: list[bytes] = []  # those that are not ASCII: the evidence for the code page
        self._data = data
        self._position = 0
        self._code_page = code_page

    def integer(self) -> int:
        size = _INTEGER_BYTES.get(self._take(1)[0])
        if size is None:
            raise Damaged
        return int.from_bytes(self._take(size), "little", signed=True)

    def number(self) -> float:
        tag = self._next_tag()
        if tag in _INTEGER_BYTES:
            return float(self.integer())
        self._position += 1
        if tag == _DOUBLE:
            return float(struct.unpack("<d", self._take(8))[0])
        if tag != _EXTENDED:
            raise Damaged
        return _extended_float(self._take(10))

    def flag(self) -> bool:
        tag = self._take(1)[0]
        if tag not in (_FALSE, _TRUE):
            raise Damaged
        return tag == _TRUE

    def text(self) -> str:
        if self._data.startswith(_BLANK, self._position):  # most texts are, so this saves time
            self._position += len(_BLANK)
            return ""
        tag, raw = self._raw_text()
        if tag == _UTF_16_TEXT:
            text = raw.decode("utf-16-le", errors="replace")
        elif tag == _UTF_8_TEXT or raw.isascii():
            text = raw.decode("utf-8", errors="replace")
        else:
            self.code_page_texts.append(raw)
            text = raw.decode(self._code_page, errors="replace")
        if text.isascii() and text.isprintable():
            return text
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))  # labels that look alike then match

    def counted(self, read_item: Callable[[], Item]) -> list[Item]:
        """A count, and then that many items."""
        count = self.integer()
        if count < 0:
            raise Damaged
        if count * _FEWEST_BYTES_IN_A_VALUE > len(self._data) - self._position:
            raise CutOff
        return [read_item() for _ in range(count)]

    def text_list(self) -> list[str]:
        """Texts between the marks of a list's start and end."""
        if self._take(1)[0] != _LIST:
            raise Damaged
        texts = []
        while self._next_tag() != _LIST_END:
            texts.append(self.text())
        self._position += 1
        return texts

    def skip(self) -> int | None:
        """Passes over a value of any type. Returns it if it is an integer."""
        tag = self._next_tag()
        if tag in _INTEGER_BYTES:
            return self.integer()
        if tag in _TEXTS:
            self._raw_text()
        elif tag in (_LIST, _LIST_END, _FALSE, _TRUE):
            self._position += 1
        else:
            self.number()
        return None

    def _raw_text(self) -> tuple[int, bytes]:
        tag = self._take(1)[0]
        if tag == _SHORT_TEXT:
            return tag, self._take(self._take(1)[0])
        if tag not in _TEXTS:
            raise Damaged
        length = int.from_bytes(self._take(4), "little")
        bytes_per_character = 2 if tag == _UTF_16_TEXT else 1
        return tag, self._take(length * bytes_per_character)

    def _next_tag(self) -> int:
        if self._position >= len(self._data):
            raise CutOff
        return self._data[self._position]

    def _take(self, size: int) -> bytes:
        start = self._position
        self._position += size
        if self._position > len(self._data):
            raise CutOff
        return self._data[start : self._position]


def _extended_float(raw: bytes) -> float:
    """Infinite if it is too large for Python.

    >>> _extended_float(bytes.fromhex("00000000000000a000c0"))
    -2.5
    """
    mantissa, sign_and_exponent = struct.unpack("<QH", raw)
    is_negative, exponent = divmod(sign_and_exponent, _EXTENDED_SIGN)
    try:
        size = math.ldexp(mantissa, exponent - _EXTENDED_SHIFT)
    except OverflowError:
        size = math.inf
    return -size if is_negative else size
