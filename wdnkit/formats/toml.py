"""Study, problem and rule-pack files: TOML with a schema number, checked key by key."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log
from wdnkit.units.assumed_units import assumed_units

SCHEMA = 1

_QUOTED_WORD = re.compile(r'"([^"]+)"')


class Table(BaseModel):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data  # pydantic has its own message for that
        known = [field.alias or name for name, field in cls.model_fields.items()]
        problems = [_unknown_key_message(key, known) for key in data if key not in known]
        if problems:
            raise ValueError(" ".join(problems))
        return data


def _unknown_key_message(key: str, known: list[str]) -> str:
    hint = suggest(key, known) or f" The keys are: {', '.join(known)}."
    return f'"{key}" is not a key here.{hint}'


T = TypeVar("T", bound=Table)


class Document:
    """A parsed file, which keeps its text so that an error can name the line.

    A place in it is a sequence of `keys` from the top: names, and positions in arrays counted from 0.
    """

    def __init__(self, path: Path) -> None:
        log = Log(path.name)
        self.path = path
        self.text = decode(read_bytes(path), log).replace("\xa0", " ")
        try:
            self.data = tomllib.loads(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError([self._syntax_notice(str(error))]) from None
        self._check_schema(self.data.pop("schema", SCHEMA))
        self.notices = (*log.notices, *assumed_units(self.data, path.name))

    def _check_schema(self, schema: object) -> None:
        if not isinstance(schema, int) or isinstance(schema, bool) or schema < 1:
            raise InputError([self.notice(("schema",), f"it must be a whole number. Write schema = {SCHEMA}.")])
        if schema > SCHEMA:
            message = f"this file is for a newer wdnkit (schema {schema}; this one reads {SCHEMA}). Upgrade wdnkit."
            raise InputError([self.notice(("schema",), message)])

    def _syntax_notice(self, parser_message: str) -> Notice:
        """`parser_message` is like "Invalid value (at line 3, column 8)"."""
        cause = parser_message.partition(" (at")[0]
        place = re.search(r"at line (\d+)", parser_message)
        line = int(place.group(1)) if place else None
        if line and "\\" in self.text.split("\n")[line - 1]:
            hint = "Write a Windows path with / or in single quotes."
        else:
            hint = 'Text and quantities go in straight quotes, like "20 m"; a decimal takes a point.'
        return Notice("bad_toml", "error", f"{cause}. {hint}", line=line, file=self.path.name)

    def notice(self, keys: Sequence[object], message: str) -> Notice:
        """An error at `keys`. If the message starts with a quoted word, that narrows the place further."""
        words = [key for key in keys if isinstance(key, str)]
        quoted = _QUOTED_WORD.match(message)
        if quoted:
            words.append(quoted.group(1))
        dotted_keys = ".".join(_key_text(key) for key in keys)
        if dotted_keys:
            message = f"{dotted_keys}: {message}"
        return Notice("bad_key", "error", message, line=self._line_of(words), file=self.path.name)

    def _line_of(self, words: list[str]) -> int | None:
        """The line of the last word that can be found outside comments, looking for each from the one before."""
        line_start = None
        for word in words:
            line_with_word = re.compile(rf"^[^#\n]*?(?<!\w){re.escape(word)}(?!\w)", re.MULTILINE)
            found = line_with_word.search(self.text, line_start or 0)
            if found:
                line_start = found.start()
        if line_start is None:
            return None
        return self.text.count("\n", 0, line_start) + 1

    def read(self, model: type[T], data: object = None, keys: Sequence[object] = ()) -> T:
        """The whole file as a `model`, or else the part of it, `data`, that stands at `keys`."""
        if data is None:
            data = self.data
        try:
            return model.model_validate(data)
        except ValidationError as error:
            notices = []
            for problem in error.errors():
                message = _in_plain_words(problem["type"], problem["msg"])
                notices.append(self.notice((*keys, *problem["loc"]), message))
            raise InputError(notices) from None

    @contextmanager
    def at(self, *keys: object) -> Iterator[None]:
        """Gives the errors raised inside a place in this file."""
        try:
            yield
        except InputError as error:
            raise InputError([self._placed(notice, keys) for notice in error.notices]) from None

    def _placed(self, notice: Notice, keys: Sequence[object]) -> Notice:
        if notice.file:
            return notice
        return replace(self.notice(keys, notice.message), code=notice.code)


def _key_text(key: object) -> str:
    """People count the tables of an array from 1."""
    return str(key + 1) if isinstance(key, int) else str(key)


def _in_plain_words(error_type: str, message: str) -> str:
    """Pydantic's message, in the words of TOML and not of Python."""
    if error_type == "missing":
        return "this key is needed. Add it."
    message = message.removeprefix("Value error, ")
    message = message.replace("Input should be", "it should be")
    message = re.sub(r"dictionary( or instance of \w+)?", "table", message)
    message = message.replace("a valid integer", "a whole number")
    message = message.replace("a valid ", "a ")
    return message if message.endswith((".", "?")) else f"{message}."


def quoted(text: str) -> str:
    """Text as a TOML file would have it."""
    return json.dumps(text, ensure_ascii=False)
