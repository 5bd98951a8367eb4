"""Reads an EPANET project. It becomes the lines that EPANET would run, so it gets the validation of an `.inp` file."""

from __future__ import annotations

import hashlib
from pathlib import Path

from wdnkit.errors import InputError
from wdnkit.formats.inp.reader import parse_inp
from wdnkit.formats.net import ends_within_signature, has_signature
from wdnkit.formats.net.element_lines import add_elements
from wdnkit.formats.net.saved_project import NEWEST_VERSION, OLDEST_VERSION, SavedProject, UnknownVersion, read_project
from wdnkit.formats.net.script import Script
from wdnkit.formats.net.setting_lines import add_controls, add_settings
from wdnkit.formats.net.values import CutOff, Damaged, Values
from wdnkit.formats.text import read_bytes, utf_8_or_code_page
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin

_ANOTHER_COPY = "Copy or download it again, or use the .bak file that EPANET may have kept beside it."


def read_net(path: Path, encoding: str | None = None) -> Network:
    data = read_bytes(path)
    origin = Origin(files=(str(path.resolve()),), name=path.name, sha256=hashlib.sha256(data).hexdigest())
    return parse_net(data, origin, encoding)


def parse_net(data: bytes, origin: Origin, encoding: str | None = None) -> Network:
    script = Script(origin.name)
    project = _decoded_project(data, origin.name, script.log, encoding)
    for line in project.title:
        script.add_as_typed("TITLE", "the title", _title_line(line))
    add_settings(script, project)
    add_elements(script, project)
    add_controls(script, project)  # last, so that a section's heading typed among them can hide nothing else
    return parse_inp(script.text(), script.log, origin)


def _title_line(line: str) -> str:
    """A line that starts with a bracket could be taken for a section's heading."""
    if line.lstrip().startswith("["):
        return line.replace("[", "(").replace("]", ")")
    return line


def _decoded_project(data: bytes, file: str, log: Log, encoding: str | None) -> SavedProject:
    """The code page can be told only from all the texts, so a project that needs one is read twice."""
    values = Values(data, "latin-1")
    project = _project(data, values, file)
    texts = b"\n".join(values.code_page_texts)
    if encoding:
        _check_encoding(texts, encoding, file)
    if not texts:
        return project
    code_page = encoding or utf_8_or_code_page(texts, log)
    return _project(data, Values(data, code_page), file)


def _check_encoding(texts: bytes, encoding: str, file: str) -> None:
    try:
        "a".encode(encoding)  # decoding nothing would not look the name up
        texts.decode(encoding)
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Try utf-8, cp1252, cp1251 or gbk.') from None
    except UnicodeError:
        raise InputError(f"{file}: its labels are not {encoding} text. Name another encoding, or none.") from None


def _project(data: bytes, values: Values, file: str) -> SavedProject:
    if not data:
        raise InputError(f"{file} is empty. {_ANOTHER_COPY}")
    if not has_signature(data) and not ends_within_signature(data):
        raise InputError(
            f"{file} is not an EPANET project: it does not start as one. Other programs use the ending .net too. "
            "If EPANET opens it, choose File > Export > Network there to save an .inp file."
        )
    try:
        return read_project(data, values)
    except CutOff:
        message = f"{file} is cut off or damaged: it ends within its {values.part}. {_ANOTHER_COPY}"
    except Damaged:
        message = f"{file} is damaged: its {values.part} cannot be read. {_ANOTHER_COPY}"
    except UnknownVersion as unknown:
        message = (
            f"{file} is an EPANET project of version {unknown.version}, and wdnkit reads {OLDEST_VERSION} to "
            f"{NEWEST_VERSION}. In the program that saved it, choose File > Export > Network to save an .inp file."
        )
    raise InputError(message)
