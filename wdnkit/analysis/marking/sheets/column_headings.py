"""What the heading of a column means, in the symbols and words that students use."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from wdnkit import units
from wdnkit.analysis.marking.sheet_working import POWER_OF_TEN, Role


class Key(Enum):
    """A column that holds no step of the working."""

    PIPE = auto()
    SERIAL = auto()  # "No.", which may be the pipe's label or only a count of the rows
    FROM = auto()
    TO = auto()
    TRIAL = auto()
    LOOP = auto()
    NODE = auto()
    IDLE = auto()  # understood, and plays no part


class Flavour(Enum):
    """What a heading adds to its meaning."""

    PLAIN = auto()
    SUM = auto()
    TOTAL = auto()  # a sum if the column that it adds up is there too
    GUESS = auto()
    FINAL = auto()


class ColumnHeading(NamedTuple):
    """`meaning` is None if the text was not understood."""

    text: str
    meaning: Role | Key | None
    unit: str = ""
    flavour: Flavour = Flavour.PLAIN


PIPE_DATA = (Role.LENGTH, Role.DIAMETER, Role.ROUGHNESS, Role.FRICTION, Role.K, Role.EXPONENT)

_LONGEST_HEADING = 70  # characters: anything longer is a remark
_MOST_WORDS = 6

_SIGNS = {"²": "^2", "³": "^3", "ⁿ": "^n", "∆": "δ", "△": "δ", "∑": "σ", "Ʃ": "σ", "−": "-", "–": "-", "′": "'"}
_PLAIN_SIGNS = str.maketrans(_SIGNS | {"÷": "/", "’": "'", "∅": "ø", "⌀": "ø", "º": "o", "°": "o", "ϵ": "ε"})
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_UNIT_WORD = r"(?:mm|cm|km|m|ft|in|sec|seg|s|min|hr|lps|l|cfs|gpm|cms)"
_COMPOUND_UNIT = re.compile(rf"(?:{_UNIT_WORD}[\d^.,()/·* -]*(?:per )?){{2,}}|%|-|per ?cent|units?|m ?\^?[23]|ft\^?2")
_BEFORE_UNIT = re.compile(r",\s*|\s+(?:in|en|em)\s+|\s+/\s+|[\s_]+")
_NOT_IN_SYMBOLS = re.compile(r"[\s_*·×⋅∙|()\[\]{}:,]|\.(?!\d)|\babs(?:olute)?")
_SUM = re.compile(r"σ|(?<![a-z])(?:sum(?:mation|a|atoria)?|soma(?:torio)?|somme|sigma)(?![a-z])(?: of| de)?")
_POWER_OF_TEN = re.compile(
    r"\s*[x×*·/]?\s*10(?:\s*\^\s*[-−+]?(?P<power>\d)|⁻?(?P<raised>[¹²³⁴⁵⁶⁷⁸⁹]))(?!\d)|\s*[x×*]\s*1(?P<zeros>0{2,6})\b"
)
_TOTAL = re.compile(r"\b(?:totals?|net)\b")

_INDEX = r"(?:\d{0,2}|[io])"
_Q = rf"q(?:a|ass)?{_INDEX}"
_H = rf"(?:δ?h(?:f|l|p|loss)?|δp|(?:head|friction)?loss){_INDEX}"
_K = r"[kr]'?"
_N = r"(?:n|2(?:\.0+)?|1\.?8\d*)"
_LESS_ONE = r"(?:\^?(?:n-1|0?\.?8\d+|1))?"
_DELTA = r"(?:δ|delta|d(?=q))"
_SLOPE = rf"(?:(?:{_H}|j\d?)/(?:{_Q}|flow)|{_K}x?{_Q}{_LESS_ONE})"

# These match a whole heading, once its spaces and signs of multiplication are gone. The first match wins.
_SYMBOLS: dict[str, Role | Key] = {
    r"l|len": Role.LENGTH,
    r"d|di|dn|ø|φ|diam?": Role.DIAMETER,
    r"c|chw|ch|hwc|e|ε|ks|eps(ilon)?": Role.ROUGHNESS,
    r"re|nre|nr|rn": Role.REYNOLDS,
    r"f|λ|lambda": Role.FRICTION,
    rf"{_K}\d?|[kr](value|factor|coefficient|constant)": Role.K,
    r"n": Role.EXPONENT,
    r"dir|±|\+/?-|s[ei]gno?|signe|sinal": Role.DIRECTION,
    rf"{_H}|{_K}x?{_Q}(\^?{_N}|x?{_Q}{_LESS_ONE})|[jsi]x?l": Role.HEAD_LOSS,
    rf"{_N}x?{_SLOPE}|dh/dq": Role.N_H_OVER_Q,
    rf"{_SLOPE}|{_H}overq": Role.H_OVER_Q,
    rf"{_N}x?{_H}overq": Role.N_H_OVER_Q,
    rf"[js]\d?|i|sf|{_H}/(l|km|1000m?|100m?)": Role.GRADIENT,
    rf"{_Q}[+±-]{_DELTA}q?.*|q'+|q(n|new|next|adj|c|corr?|corrected|[in]\+1)\d?": Role.NEW_FLOW,
    rf"{_Q}|[±+-]q": Role.FLOW,
    rf"[±+-]?{_DELTA}q?(\d{{0,2}}|[ivx]+)|corr?\d?": Role.CORRECTION,
    r"id|name|label|nombre|nome?": Key.PIPE,
    r"no?|nr|#|sn|s/n|s[lr]?no|item|number": Key.SERIAL,
    r"(from|start|upstream|begin)(node|junction)?|node(1|i|from)|de|desde": Key.FROM,
    r"(to|end|downstream|stop)(node|junction)?|node(2|j|to)|hasta|para|vers": Key.TO,
    r"it|iter": Key.TRIAL,
    rf"[av]\d?|u|[avdlc]\^.*|1/.*|{_Q}(\^.*|x?{_Q}{_LESS_ONE})|(e|ε|ks?)/d|l/d|z|p|g|ν|hgl|km|minork": Key.IDLE,
}
_FLOW_WORD = rf"(?:\b(?:flows?|flowrate|discharges?|caudal(?:es)?|gasto|vazao|vazoes|debits?|{_Q})\b)"
_NEW_WORD = r"\b(new|next|correct?ed|adj(usted)?|revised|updated|improved|corr[ei]gid|nuev|nov[oa]|corrige|nouveau)"
_CORRECTION_WORD = r"(?:\b(?:correc(?:tions?|cion|ao)|corr|adjustment|delta|dq)\b|δ ?q|δ(?![a-z]))"
_OTHER_WORD = r"\b(other|adj(acent|oining)?|shared|common|neighbou?r(ing)?|second|2nd|otro|outro|vecino|voisine)\b"
_LOOP_WORD = r"\b(loop|circuit|mesh|ring|malla|circuito|anel|malha|maille|boucle)\b"

# These are looked for among the words of a heading. The first match wins.
_WORDS: dict[str, Role | Key] = {
    r"\b(epanet|watercad|wdnkit|software|check|error|diff(erence)?|remarks?|notes?|comments?|status|kind)\b": Key.IDLE,
    r"\b(fixed heads?|pump|minor|device|fittings?|largest|max(imum)?|converged|relative|material)\b": Key.IDLE,
    r"\b(tolerance|viscosity)\b": Key.IDLE,
    r"(%|\bper ?cent(age)?) ?(of )?(change|correction)|\bchange ?%": Key.IDLE,
    r"^for \S+ and\b": Key.IDLE,  # the worksheet's list of K "for m and L/s", which its trials repeat
    rf"^{_FLOW_WORD} ?\^|^{_FLOW_WORD} (squared|to the)": Key.IDLE,
    rf"{_FLOW_WORD}.*\bafter\b|{_FLOW_WORD} ?\+|{_NEW_WORD}\w* {_FLOW_WORD}(?<!δq)": Role.NEW_FLOW,
    rf"{_CORRECTION_WORD}.*{_OTHER_WORD}|{_OTHER_WORD}.*{_CORRECTION_WORD}": Role.SECOND_CORRECTION,
    rf"{_FLOW_WORD}.*{_NEW_WORD}|^{_NEW_WORD}$|^q corr$|^corr {_FLOW_WORD}": Role.NEW_FLOW,
    _CORRECTION_WORD: Role.CORRECTION,
    rf"{_OTHER_WORD}(?! pipe)|^shared pipe": Key.IDLE,
    r"\b(dir|direction|sense|sign|sentido|sens|cw|clockwise)\b": Role.DIRECTION,
    r"\b(gradient|slope|gradiente|pendiente|unit (head ?)?loss|unitaria|per (km|1000|100|length))\b": Role.GRADIENT,
    rf"^{_N} .*(/|\bover\b|\bper\b) ?{_FLOW_WORD}": Role.N_H_OVER_Q,
    rf"(/|\bover\b|\bper\b) ?{_FLOW_WORD}|^ratio$": Role.H_OVER_Q,
    r"\b(head ?loss(es)?|loss(es)?|perdidas?|perdas?|pertes?|h ?[fl]|signed h|h signed)\b": Role.HEAD_LOSS,
    r"\b(demands?|draw|inflows?|outflows?|in|out|elevation|head|pressure|level|demanda|cota)\b": Key.IDLE,
    r"\b(vel(ocity|ocidade?)?|vitesse|area)\b": Key.IDLE,
    rf"{_FLOW_WORD}|\bguess\b|^(assumed|initial|final)$": Role.FLOW,
    r"\b(length|longitud|comprimento|longueur)\b": Role.LENGTH,
    r"\b(diam?|diameter|diametr[oe]|size|bore)\b": Role.DIAMETER,
    r"\b(resistance|resistencia|constant|k|r)\b": Role.K,
    r"\b(roughness|rugosidade?|rugosite|hazen|manning|c)\b": Role.ROUGHNESS,
    r"\breynolds?\b": Role.REYNOLDS,
    r"\b(friction|friccion|atrito|darcy|fanning)\b": Role.FRICTION,
    r"\bexponente?\b": Role.EXPONENT,
    r"^(pipes?|pipeline|line|link|section|segment|branch|reach|member|element|conduit|tramo|tuberia|tubo|trecho"
    r"|troncon|conduite|tuyau)\b( (no|n|number|id|name|label|ref))?\W*$|^from ?[-/]? ?to$|^nodes$": Key.PIPE,
    r"^(no (of )?)?(trial|iteration|iter|iteracion|iteracao|cycle|round|step|pass|essai)( no| number)?\W*$": Key.TRIAL,
    rf"^{_LOOP_WORD}( no| number| id| name)?\W*$": Key.LOOP,
    r"^(node|junction|joint|nudo|nodo|noeud|n\u0153ud)s?( no| id| name)?$": Key.NODE,
}
_SYMBOL_PATTERNS = [(re.compile(pattern), meaning) for pattern, meaning in _SYMBOLS.items()]
_WORD_PATTERNS = [(re.compile(pattern), meaning) for pattern, meaning in _WORDS.items()]
_GUESS = re.compile(r"guess|assum|initial|start|first|inicial|supuesto|^q ?[a0o]$")
_FINAL = re.compile(r"final|answer|result|balanced|actual")
_BY_HAND = re.compile(r"\b(hardy|manual|hand)\b")
_SIZE_OF_FLOW = re.compile(rf"\|\s*{_Q}\s*\||abs\W*{_Q}\W*")


def folded(text: str) -> str:
    """In small letters, without accents, and with one spelling of each sign.

    >>> folded("Vazão  Q²")
    'vazao q^2'
    """
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN_SIGNS)).casefold()
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def is_unit_text(text: str) -> bool:
    """Any unit that a column of the working may have, including those of K and h/Q."""
    if any(units.is_unit(text, kind) for kind in ("flow", "length", "gradient", "velocity", "pressure")):
        return True
    return bool(_COMPOUND_UNIT.fullmatch(folded(text)))


def unit_alone(text: str) -> str | None:
    """The unit of a cell that holds nothing else, as in a row of units under the headings."""
    bracketed = _BRACKETS.fullmatch(text)
    inner = (bracketed[1] or bracketed[2] or "").strip() if bracketed else text
    return inner if is_unit_text(inner) else None


@lru_cache(maxsize=4096)
def read_column_heading(text: str) -> ColumnHeading:
    """
    >>> heading = read_column_heading("Corrected Q (l/s)")
    >>> heading.meaning.name, heading.unit
    ('NEW_FLOW', 'l/s')
    """
    if len(text) > _LONGEST_HEADING:
        return ColumnHeading(text, None)
    if scaled := _scaled_heading(text):
        return scaled
    name, unit = _split_off_unit(" ".join(text.split()))
    readings = [_meaning_and_flavour(side.strip()) for side in folded(name).split("=")]
    if [meaning for meaning, _ in readings] == [Role.FLOW, Role.NEW_FLOW]:  # Q = Q0 + ΔQ
        readings.reverse()
    for meaning, flavour in readings:
        if meaning:
            return ColumnHeading(text, _in_view_of_unit(meaning, unit), unit.strip("-"), flavour)
    if _BY_HAND.search(folded(name)) and units.is_unit(unit, "flow"):  # beside a column from a program
        return ColumnHeading(text, Role.FLOW, unit, Flavour.FINAL)
    return ColumnHeading(text, None, unit)


def _scaled_heading(text: str) -> ColumnHeading | None:
    """Books differ on whether "K x 10^3" has been multiplied or is yet to be, so the numbers must settle the unit.

    >>> read_column_heading("h/Q × 10³").unit
    'x10^3'
    """
    scale = _POWER_OF_TEN.search(text)
    if not scale or "=" in text:
        return None
    plain = read_column_heading(text.replace(scale[0], "").replace("()", ""))
    if plain.meaning is None:
        return None
    power = scale["power"] or folded(scale["raised"] or "").lstrip("^") or len(scale["zeros"])
    return plain._replace(text=text, unit=f"{POWER_OF_TEN}{power}")


def _split_off_unit(text: str) -> tuple[str, str]:
    for bracket in reversed(list(_BRACKETS.finditer(text))):
        unit = unit_alone(bracket[0])
        if unit:
            return text.replace(bracket[0], " "), unit
    for gap in _BEFORE_UNIT.finditer(text):
        ending = text[gap.end() :]
        if gap.start() and is_unit_text(ending):
            return text[: gap.start()], ending
    return text, ""


def _meaning_and_flavour(name: str) -> tuple[Role | Key | None, Flavour]:
    if _SIZE_OF_FLOW.fullmatch(name):
        return Role.FLOW, Flavour.PLAIN
    name = name.replace("_", " ")
    if _SUM.search(name) and not re.match(_CORRECTION_WORD, name):
        is_quotient = len(_SUM.findall(name)) > 1  # -Σh / (n Σh/Q)
        return Role.CORRECTION if is_quotient else _meaning(_SUM.sub(" ", name)), Flavour.SUM
    if _TOTAL.search(name):
        return _meaning(_TOTAL.sub(" ", name)), Flavour.TOTAL
    if _FINAL.search(name):
        return _meaning(name), Flavour.FINAL
    return _meaning(name), Flavour.GUESS if _GUESS.search(name) else Flavour.PLAIN


def _meaning(name: str) -> Role | Key | None:
    name = re.sub(r"(?<=\d),(?=\d)", ".", name)
    symbols = _NOT_IN_SYMBOLS.sub("", name)
    for pattern, meaning in _SYMBOL_PATTERNS:
        if pattern.fullmatch(symbols):
            return meaning
    words = re.sub(r"[(),.:\[\]|]", " ", name).split()
    if len(words) > _MOST_WORDS:
        return None
    phrase = " ".join(words)
    return next((meaning for pattern, meaning in _WORD_PATTERNS if pattern.search(phrase)), None)


def _in_view_of_unit(meaning: Role | Key, unit: str) -> Role | Key:
    """A head loss in m/km is a gradient, and a k in mm is a roughness."""
    if meaning == Role.HEAD_LOSS and "/" in unit and units.is_unit(unit, "gradient"):
        return Role.GRADIENT
    if meaning == Role.K and unit and units.is_unit(unit, "length"):
        return Role.ROUGHNESS
    return meaning
