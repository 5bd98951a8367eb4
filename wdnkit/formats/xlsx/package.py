"""An .xlsx file as the XML parts that it is zipped from.

Libraries that load and save a whole workbook drop its drawings, and the values stored with its formulas. Here a part
that is not edited is copied byte for byte. minidom does the editing, since it keeps the namespaces that Excel needs.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from itertools import count
from typing import NamedTuple
from xml.dom import minidom
from xml.dom.minidom import Document, Element
from xml.parsers.expat import ExpatError

SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONSHIP = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PART_TYPE = "application/vnd.openxmlformats-officedocument"

_CONTENT_TYPES = "[Content_Types].xml"
_NO_RELATIONSHIPS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_THE_PACKAGE = ""  # as the owner of relationships


class NotEditableError(Exception):
    """The file is no .xlsx workbook of the usual kind."""


class PartKind(NamedTuple):
    """`name` has a place for a number."""

    name: str
    relation: str
    content_type: str


def children(parent: Element, name: str) -> list[Element]:
    return [node for node in parent.childNodes if isinstance(node, Element) and node.localName == name]


def child(parent: Element, name: str) -> Element:
    found = children(parent, name)
    if not found:
        raise NotEditableError(f"{parent.localName} has no {name}")
    return found[0]


def add_child(parent: Element, tag: str, /, before: Element | None = None, **attributes: object) -> Element:
    """In its parent's namespace. It goes last, unless `before` is given."""
    prefixed_tag = f"{parent.prefix}:{tag}" if parent.prefix else tag
    element = _document_of(parent).createElementNS(parent.namespaceURI, prefixed_tag)
    for key, value in attributes.items():
        element.setAttribute(key, str(value))
    parent.insertBefore(element, before)
    return element


def add_text(parent: Element, text: str) -> None:
    """As the <t> element that cells and comments keep their text in. XML can hold no control character."""
    element = add_child(parent, "t")
    element.setAttribute("xml:space", "preserve")
    printable = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    element.appendChild(_document_of(parent).createTextNode(printable))


def append_to_list(parent: Element, element: Element) -> int:
    """For a list of styles, which says how long it is. Returns the element's place in it."""
    parent.appendChild(element)
    length = len(children(parent, element.localName or ""))
    parent.setAttribute("count", str(length))
    return length - 1


def set_relationship(element: Element, relationship_id: str) -> None:
    element.setAttribute("xmlns:r", RELATIONSHIP)
    element.setAttributeNS(RELATIONSHIP, "r:id", relationship_id)


def _document_of(element: Element) -> Document:
    assert element.ownerDocument is not None
    return element.ownerDocument


class Package:
    """Parts go by their names in the archive, like "xl/worksheets/sheet1.xml"."""

    def __init__(self, data: bytes) -> None:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                self.parts = {name: archive.read(name) for name in archive.namelist()}
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise NotEditableError(str(error)) from None
        self._opened: dict[str, Element] = {}
        self.workbook = self.required_part(_THE_PACKAGE, "officeDocument")
        if self.root(self.workbook).namespaceURI != SPREADSHEET:
            raise NotEditableError("it is in another dialect of XML")

    def root(self, part: str) -> Element:
        """The part's outermost element. Changes to it are saved."""
        if part not in self._opened:
            try:
                root = minidom.parseString(self.parts[part]).documentElement
            except (KeyError, ExpatError):
                raise NotEditableError(f"{part} is missing or damaged") from None
            assert root is not None
            self._opened[part] = root
        return self._opened[part]

    def styles(self) -> Element:
        return self.root(self.required_part(self.workbook, "styles"))

    def tabs(self) -> dict[str, str]:
        """The part of each worksheet, by the name on its tab."""
        worksheets = self.related_parts(self.workbook, "worksheet")
        tabs = {}
        for sheet in children(child(self.root(self.workbook), "sheets"), "sheet"):
            relationship_id = sheet.getAttributeNS(RELATIONSHIP, "id")
            if relationship_id in worksheets:
                tabs[sheet.getAttribute("name")] = worksheets[relationship_id]
        return tabs

    def related_parts(self, owner: str, relation: str) -> dict[str, str]:
        """By the id of the relationship."""
        parts = {}
        for relationship in self._relationships(owner, relation):
            target = posixpath.join("/", posixpath.dirname(owner), relationship.getAttribute("Target"))
            parts[relationship.getAttribute("Id")] = posixpath.normpath(target).lstrip("/")
        return parts

    def required_part(self, owner: str, relation: str) -> str:
        for part in self.related_parts(owner, relation).values():
            return part
        raise NotEditableError(f"it has no {relation} part")

    def add_part(self, owner: str, kind: PartKind, content: str) -> tuple[str, str]:
        """Returns the part's name, and the id that its owner knows it by."""
        names = (kind.name.format(number) for number in count(1))
        part = next(name for name in names if name not in self.parts)
        self.parts[part] = content.encode()
        add_child(self.root(_CONTENT_TYPES), "Override", PartName=f"/{part}", ContentType=kind.content_type)

        self.parts.setdefault(_relationships_part(owner), _NO_RELATIONSHIPS)
        relationships = self.root(_relationships_part(owner))
        taken = {relationship.getAttribute("Id") for relationship in children(relationships, "Relationship")}
        relationship_id = next(f"rId{number}" for number in count(1) if f"rId{number}" not in taken)
        target = posixpath.relpath(f"/{part}", f"/{posixpath.dirname(owner)}")
        relation = f"{RELATIONSHIP}/{kind.relation}"
        add_child(relationships, "Relationship", Id=relationship_id, Type=relation, Target=target)
        return part, relationship_id

    def replace_part(self, part: str, content: str) -> None:
        self.parts[part] = content.encode()
        self._opened.pop(part, None)

    def remove_macros(self) -> None:
        """Excel does not open an .xlsx file that has any, or whose type says that it may."""
        macros = self.related_parts(self.workbook, "vbaProject").values()
        for relationship in self._relationships(self.workbook, "vbaProject"):
            self.root(_relationships_part(self.workbook)).removeChild(relationship)
        for part in macros:
            self.parts.pop(part, None)
        content_types = self.root(_CONTENT_TYPES)
        for override in children(content_types, "Override"):
            part = override.getAttribute("PartName").lstrip("/")
            if part == self.workbook:
                override.setAttribute("ContentType", f"{PART_TYPE}.spreadsheetml.sheet.main+xml")
            elif part in macros:
                content_types.removeChild(override)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for part, content in self.parts.items():
                if part in self._opened:
                    content = _document_of(self._opened[part]).toxml("UTF-8")
                archive.writestr(part, content)
        return buffer.getvalue()

    def _relationships(self, owner: str, relation: str) -> list[Element]:
        part = _relationships_part(owner)
        if part not in self.parts:
            return []
        relationships = children(self.root(part), "Relationship")
        return [element for element in relationships if element.getAttribute("Type").endswith(f"/{relation}")]


def _relationships_part(owner: str) -> str:
    folder, name = posixpath.split(owner)
    return posixpath.join(folder, "_rels", f"{name}.rels")
