"""Bytes to text, whatever program saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from wdnkit.errors import InputError, suggest
from wdnkit.network.log import Log

LARGEST_FILE = 500_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is believable when all its accented letters belong to one language.
_ALPHABETS = (
    ("cp1252", ("áâãàçéêíñóôõúü", "àâçéèêëîïôùûüÿœæ", "äöüßé", "àèéìòù", "åäöæøé", "àèéíòóúçïü")),
    ("cp1250", ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "áäčďéíľĺňóôŕšťúýž")),
    ("cp1254", ("çğıİöşüâ",)),
    ("cp1257", ("ąčęėįšųūž", "āčēģīķļņšūž")),
    ("cp850", ("áéíóúüñ", "áâãàçéêíóôõú", "àâçéèêëîïôùû", "äöüß")),
    ("mac_roman", ("áéíóúüñ", "áâãàçéêíóôõú", "àâçéèêëîïôùû", "äöüß")),
)
_SIGNS = set("\xa0°²³µºª±·×Øø€£§©®–—‘’“”…•½¼¾¿¡«»")
_OTHER_SCRIPTS = ("gb18030", "big5", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_STRAY = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]+")


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            siblings = [other.name for other in path.parent.glob("*")] if not path.exists() else []
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}.{suggest(path.name, siblings)}")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is larger than {LARGEST_FILE // 10**6} MB, the most that wdnkit reads.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}. If another program has it open, close it there.") from None


def decode(data: bytes, log: Log, encoding: str | None = None) -> str:
    """Text with plain line ends and no stray control characters. A guessed encoding is reported."""
    name = encoding or _certain_encoding(data)
    if name is None:
        name = _guess_code_page(data)
        message = (
            f"the text is not UTF-8 and was read as {name}. If labels look wrong, name the encoding with --encoding."
        )
        log.warn("guessed_encoding", message)
    try:
        text = data.decode(name)
    except LookupError:
        raise InputError(f'"{name}" is not an encoding. Try utf-8, cp1252, cp1251 or gbk.') from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(
                f"{log.place[0]}:{line}: this is not {name} text. Name another encoding, or none."
            ) from None
        log.warn("stray_bytes", f"bytes that are not {name} text were replaced.", place=(log.place[0], line))
        text = data.decode(name, errors="replace")
    text = text.removeprefix("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if stray := _STRAY.search(text):
        place = (log.place[0], text.count("\n", 0, stray.start()) + 1)
        log.info("stray_bytes", "invisible control characters were left out, from here on.", place=place)
        text = _STRAY.sub(_without_stray, text)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _without_stray(match: re.Match[str]) -> str:
    return " " if match.group() in ("\x0b", "\x0c") else ""


def _certain_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    return None


def _guess_code_page(data: bytes) -> str:
    words = list(dict.fromkeys(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:5_000_000])))[:2000]
    sample = b" ".join(word[:200] for word in words)
    longest_run = max(map(len, re.findall(rb"[\x80-\xff]+", sample.replace(b"\xa0", b" "))), default=0)
    for name, alphabets in _ALPHABETS if longest_run < 4 else ():
        with suppress(UnicodeDecodeError):
            letters = {letter for letter in sample.decode(name) if not letter.isascii()} - _SIGNS
            if any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets):
                return name
    readable = []
    # Accents sit among plain letters; other scripts make up whole words.
    accents = len(re.findall(rb"[A-Za-z]", sample)) > 2 * len(re.findall(rb"[\x80-\xff]", sample)) and longest_run < 3
    for name in _OTHER_SCRIPTS if longest_run > 1 and not accents else ():
        with suppress(UnicodeDecodeError):
            data.decode(name)
            readable.append(name)
    return _likeliest_script(sample, readable) or (
        "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    )


def _likeliest_script(sample: bytes, candidates: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    ranked: Any = from_bytes(sample * (200 // (len(sample) + 1) + 1), cp_isolation=candidates) if candidates else []
    scores = {match.encoding: match.coherence - match.chaos for match in ranked}
    for name in candidates:
        text = sample.decode(name, errors="replace")
        letters = [letter for letter in text if not letter.isascii()]
        # Labels are too short for statistics alone, so count what is plainly wrong too.
        odd = sum(not letter.isalpha() for letter in letters)
        odd += sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
        if name == "gb18030":
            odd += sum(not b"\xb0\xa1" <= letter.encode("gb2312", "ignore") <= b"\xd7\xf9" for letter in letters)
        scores[name] = scores.get(name, -0.3) - 3 * odd / len(letters) + (0.5 if name == "gb18030" and not odd else 0)
    return max(candidates, key=scores.__getitem__, default=None)
