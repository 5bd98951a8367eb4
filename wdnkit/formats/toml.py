"""Study, problem and rule-pack files: TOML with a schema number, checked key by key."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log

SCHEMA = 1


class Table(BaseModel):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(given, Mapping) and (unknown := [key for key in given if key not in known]):
            hints = (suggest(key, known) or f" The keys are: {', '.join(known)}." for key in unknown)
            raise ValueError(" ".join(f'"{key}" is not a key here.{hint}' for key, hint in zip(unknown, hints)))
        return given


T = TypeVar("T", bound=Table)


class Document:
    def __init__(self, path: Path) -> None:
        self.path, log = path, Log(path.name)
        self.text = decode(read_bytes(path), log).replace("\xa0", " ")
        self.notices = log.notices
        try:
            self.data = tomllib.loads(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError([self._syntax_notice(str(error))]) from None
        schema = self.data.pop("schema", SCHEMA)
        if type(schema) is not int or schema < 1:
            raise InputError([self.notice(("schema",), f"it must be a whole number. Write schema = {SCHEMA}.")])
        if schema > SCHEMA:
            message = f"this file is for a newer wdnkit (schema {schema}; this one reads {SCHEMA}). Upgrade wdnkit."
            raise InputError([self.notice(("schema",), message)])

    def _syntax_notice(self, said: str) -> Notice:
        place = re.search(r"at line (\d+)", said)
        number = int(place.group(1)) if place else None
        line = self.text.split("\n")[number - 1] if number else ""
        hint = 'Text and quantities go in straight quotes, like "20 m"; a decimal takes a point.'
        if "\\" in line:
            hint = "Write a Windows path with / or in single quotes."
        return Notice("bad_toml", "error", f"{said.partition(' (at')[0]}. {hint}", None, number, self.path.name)

    def notice(self, keys: Sequence[object], message: str) -> Notice:
        """An error at the line of the last of `keys` that can be found, looking for each after the one before."""
        at = None
        for key in (*keys, *re.findall(r'^"([^"]+)"', message)):
            if found := re.compile(rf"^[^#\n]*?(?<!\w)({re.escape(str(key))})(?!\w)", re.M).search(self.text, at or 0):
                at = found.start() if isinstance(key, str) else at
        where = ".".join(str(key + 1 if isinstance(key, int) else key) for key in keys)
        line = None if at is None else self.text.count("\n", 0, at) + 1
        return Notice("bad_key", "error", f"{where}: {message}" if where else message, None, line, self.path.name)

    def read(self, model: type[T], data: Any = None, keys: Sequence[object] = ()) -> T:
        try:
            return model.model_validate(self.data if data is None else data)
        except ValidationError as error:
            raise InputError([self.notice((*keys, *one["loc"]), _plain(one)) for one in error.errors()]) from None

    @contextmanager
    def at(self, *keys: object) -> Iterator[None]:
        """Gives the errors raised inside a place in this file."""
        try:
            yield
        except InputError as error:
            placed = [
                one if one.file else replace(self.notice(keys, one.message), code=one.code) for one in error.notices
            ]
            raise InputError(placed) from None


def _plain(error: Any) -> str:
    if error["type"] == "missing":
        return "this key is needed. Add it."
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "it should be")
    message = re.sub(r"dictionary( or instance of \w+)?", "table", message).replace("a valid ", "a ")
    return message if message.endswith((".", "?")) else f"{message}."
