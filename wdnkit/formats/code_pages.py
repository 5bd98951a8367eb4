"""Guesses the code page of text that is not Unicode. Every threshold and weight here is a tuned heuristic."""

from __future__ import annotations

import re
from itertools import pairwise

# A Latin code page is believable when all its accented letters belong to one language.
_WESTERN_ALPHABETS = ("áéíóúüñ", "áâãàçéêíóôõú", "àâçéèêëîïôùû", "äöüß")
_ALPHABETS = {
    "cp1252": ("áâãàçéêíñóôõúü", "àâçéèêëîïôùûüÿœæ", "äöüßé", "àèéìòù", "åäöæøé", "àèéíòóúçïü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "áäčďéíľĺňóôŕšťúýž"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN_ALPHABETS,
    "mac_roman": _WESTERN_ALPHABETS,
}
_SIGNS = set("\xa0°²³µºª±·×Øø€£§©®–—‘’“”…•½¼¾¿¡«»")  # which any language may use
_CHINESE = "gb18030"
_OTHER_SCRIPTS = (_CHINESE, "big5", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")
# The block of GB 2312 that holds the everyday characters.
_FIRST_COMMON_CHINESE = b"\xb0\xa1"
_LAST_COMMON_CHINESE = b"\xd7\xf9"

_FOREIGN_WORD = re.compile(rb"[^\s,;]*[\x80-\xff][^\s,;]*")
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_PLAIN_LETTER = re.compile(rb"[A-Za-z]")
_NOT_IN_CP1252 = re.compile(b"[\x81\x8d\x8f\x90\x9d]")

# The size of the sample, which keeps the guess quick on a large file.
_BYTES_SEARCHED = 5_000_000
_MOST_WORDS = 2000
_LONGEST_WORD = 200
_SHORTEST_SAMPLE = 200  # bytes; a shorter one is repeated, or the statistics have too little to go on

# Accents sit among plain letters, and seldom side by side. Other scripts make up whole words.
_LONGEST_POSSIBLE_RUN_OF_ACCENTS = 3
_LONGEST_USUAL_RUN_OF_ACCENTS = 2
_PLAIN_LETTERS_PER_ACCENT = 2

_SCORE_IF_UNRANKED = -0.3
_ODDITY_PENALTY = 3  # for a sample in which every letter is odd
_COMMON_CHINESE_BONUS = 0.5  # text in another script seldom falls wholly among the everyday characters


def guess_code_page(data: bytes) -> str:
    sample = _foreign_words(data)
    longest_run = _longest_run_of_high_bytes(sample)
    if longest_run <= _LONGEST_POSSIBLE_RUN_OF_ACCENTS:
        for code_page, alphabets in _ALPHABETS.items():
            if _fits_one_alphabet(sample, code_page, alphabets):
                return code_page
    if not _looks_like_accents(sample, longest_run):
        candidates = [code_page for code_page in _OTHER_SCRIPTS if decodes_as(data, code_page)]
        if candidates:
            return _likeliest_script(sample, candidates)
    return "latin-1" if _NOT_IN_CP1252.search(data) else "cp1252"


def decodes_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _foreign_words(data: bytes) -> bytes:
    """The words that are not ASCII, each once."""
    words = _FOREIGN_WORD.findall(data[:_BYTES_SEARCHED])
    distinct = list(dict.fromkeys(words))
    return b" ".join(word[:_LONGEST_WORD] for word in distinct[:_MOST_WORDS])


def _longest_run_of_high_bytes(sample: bytes) -> int:
    """No-break spaces do not count."""
    runs = _HIGH_BYTES.findall(sample.replace(b"\xa0", b" "))
    return max(map(len, runs), default=0)


def _fits_one_alphabet(sample: bytes, code_page: str, alphabets: tuple[str, ...]) -> bool:
    if not decodes_as(sample, code_page):
        return False
    letters = {letter for letter in sample.decode(code_page) if not letter.isascii()} - _SIGNS
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets)


def _looks_like_accents(sample: bytes, longest_run: int) -> bool:
    if longest_run <= 1:
        return True
    plain_letters = len(_PLAIN_LETTER.findall(sample))
    high_bytes = sum(map(len, _HIGH_BYTES.findall(sample)))
    return longest_run <= _LONGEST_USUAL_RUN_OF_ACCENTS and plain_letters > _PLAIN_LETTERS_PER_ACCENT * high_bytes


def _likeliest_script(sample: bytes, candidates: list[str]) -> str:
    """Labels are too short for statistics alone, so what is plainly wrong counts too."""
    statistical_scores = _statistical_scores(sample, candidates)

    def score(code_page: str) -> float:
        text = sample.decode(code_page, errors="replace")
        letters = [letter for letter in text if not letter.isascii()]
        oddities = _count_oddities(text, letters, code_page)
        total = statistical_scores.get(code_page, _SCORE_IF_UNRANKED) - _ODDITY_PENALTY * oddities / len(letters)
        if code_page == _CHINESE and not oddities:
            total += _COMMON_CHINESE_BONUS
        return total

    return max(candidates, key=score)


def _statistical_scores(sample: bytes, candidates: list[str]) -> dict[str, float]:
    from charset_normalizer import from_bytes

    repeats = _SHORTEST_SAMPLE // (len(sample) + 1) + 1
    matches = from_bytes(sample * repeats, cp_isolation=candidates)
    return {match.encoding: match.coherence - match.chaos for match in matches}


def _count_oddities(text: str, letters: list[str], code_page: str) -> int:
    """`letters` are the characters of `text` that are not ASCII."""
    oddities = sum(not letter.isalpha() for letter in letters)
    for before, letter in pairwise(text):
        if before.islower() and letter.isupper() and not letter.isascii():
            oddities += 1
    if code_page == _CHINESE:
        oddities += sum(not _is_common_chinese(letter) for letter in letters)
    return oddities


def _is_common_chinese(letter: str) -> bool:
    return _FIRST_COMMON_CHINESE <= letter.encode("gb2312", "ignore") <= _LAST_COMMON_CHINESE
