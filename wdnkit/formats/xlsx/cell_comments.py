"""Puts signed comments on the cells of a workbook, beside any that it has, and takes them off again.

A comment's text is in one part, and the box that shows it is a shape in another, in the older language VML.
"""

from __future__ import annotations

import math
import re
from xml.dom import minidom
from xml.dom.minidom import Element, Text

from xlsxwriter.utility import xl_cell_to_rowcol

from wdnkit.formats.xlsx.package import (
    PART_TYPE,
    RELATIONSHIP,
    SPREADSHEET,
    NotEditableError,
    Package,
    PartKind,
    add_child,
    add_text,
    child,
    children,
    set_relationship,
)

_AUTHOR = "wdnkit"
_SIGNATURE = f"{_AUTHOR}: "

_COMMENTS = PartKind("xl/comments{}.xml", "comments", f"{PART_TYPE}.spreadsheetml.comments+xml")
_BOXES = PartKind("xl/drawings/vmlDrawing{}.vml", "vmlDrawing", f"{PART_TYPE}.vmlDrawing")
# What must come after a worksheet's reference to its boxes.
_AFTER_BOXES = (
    *("legacyDrawingHF", "drawingHF", "picture", "oleObjects", "controls"),
    *("webPublishItems", "tableParts", "extLst"),
)
_AFTER_TEXT = ("rPh", "phoneticPr")  # how to pronounce it, which Excel adds in East Asia

# The size of a box, chosen by eye.
_BOX_COLUMNS = 5
_BOX_WIDTH = 260  # points
_LETTERS_IN_A_LINE = 44
_LINE_HEIGHT = 15  # points, as a row has
_SHAPES_IN_A_BLOCK = 1024  # each drawing numbers its shapes in a block of its own

_NAMESPACES = (
    'xmlns:v="urn:schemas-microsoft-com:vml" xmlns:o="urn:schemas-microsoft-com:office:office" '
    'xmlns:x="urn:schemas-microsoft-com:office:excel"'
)
_NO_COMMENTS = f'<comments xmlns="{SPREADSHEET}"><authors/><commentList/></comments>'
_NO_BOXES = """<xml {namespaces}>
<o:shapelayout v:ext="edit"><o:idmap v:ext="edit" data="{block}"/></o:shapelayout>
</xml>"""
_BOX_TYPE_ID = "_x0000_t202"
_BOX_TYPE = f"""<v:shapetype {_NAMESPACES} id="{_BOX_TYPE_ID}" coordsize="21600,21600" o:spt="202"
 path="m,l,21600r21600,l21600,xe"><v:stroke joinstyle="miter"/><v:path gradientshapeok="t" o:connecttype="rect"/>
</v:shapetype>"""
_BOX = """<v:shape {namespaces} id="_x0000_s{number}" type="#{type}" fillcolor="#ffffe1" o:insetmode="auto"
 style="position:absolute;width:{width}pt;height:{height}pt;visibility:hidden">
<v:fill color2="#ffffe1"/><v:path o:connecttype="none"/><v:textbox><div style="text-align:left"/></v:textbox>
<x:ClientData ObjectType="Note"><x:MoveWithCells/><x:SizeWithCells/>
<x:Anchor>{left}, 15, {row}, 2, {right}, 15, {bottom}, 2</x:Anchor>
<x:AutoFill>False</x:AutoFill><x:Row>{row}</x:Row><x:Column>{column}</x:Column></x:ClientData>
</v:shape>"""


def add_comments(package: Package, part: str, text_by_cell: dict[str, str]) -> None:
    """A cell can have only one comment, so the text goes after any that is there."""
    if not package.related_parts(part, _COMMENTS.relation):
        package.add_part(part, _COMMENTS, _NO_COMMENTS)
    comments = package.root(package.required_part(part, _COMMENTS.relation))
    comment_list = child(comments, "commentList")
    earlier = {comment.getAttribute("ref"): comment for comment in children(comment_list, "comment")}
    boxes = _boxes(package, part)
    for cell, text in text_by_cell.items():
        signed = _SIGNATURE + text
        if cell in earlier:
            body = child(earlier[cell], "text")
            signed = f"\n\n{signed}"
        else:
            comment = add_child(comment_list, "comment", ref=cell, authorId=_author_id(comments))
            body = add_child(comment, "text")
        add_text(add_child(body, "r", before=_first_of(body, _AFTER_TEXT)), signed)
        _remove_box(boxes, cell)
        _add_box(boxes, cell, "".join(piece.data for piece in _pieces_of_text(body)))


def remove_signed_comments(package: Package, part: str) -> None:
    """What someone else wrote before the signature stays."""
    for comments in package.related_parts(part, _COMMENTS.relation).values():
        comment_list = child(package.root(comments), "commentList")
        for comment in children(comment_list, "comment"):
            pieces = _pieces_of_text(comment)
            was_signed = _cut_at_signature(pieces)
            if was_signed and not any(piece.data for piece in pieces):
                comment_list.removeChild(comment)
                _remove_box(_boxes(package, part), comment.getAttribute("ref"))


def _first_of(parent: Element, names: tuple[str, ...]) -> Element | None:
    return next((element for name in names for element in children(parent, name)), None)


def _pieces_of_text(element: Element) -> list[Text]:
    holders = element.getElementsByTagNameNS("*", "t")
    return [node for holder in holders for node in holder.childNodes if isinstance(node, Text)]


def _cut_at_signature(pieces: list[Text]) -> bool:
    """Returns whether there was one."""
    for place, piece in enumerate(pieces):
        before, signature, _ = piece.data.partition(_SIGNATURE)
        if signature:
            piece.data = before.rstrip()
            for later in pieces[place + 1 :]:
                later.data = ""
            return True
    return False


def _author_id(comments: Element) -> int:
    authors = child(comments, "authors")
    names = [_text_in(author) for author in children(authors, "author")]
    if _AUTHOR in names:
        return names.index(_AUTHOR)
    assert comments.ownerDocument is not None
    add_child(authors, "author").appendChild(comments.ownerDocument.createTextNode(_AUTHOR))
    return len(names)


def _text_in(element: Element) -> str:
    return "".join(node.data for node in element.childNodes if isinstance(node, Text)).strip()


def _boxes(package: Package, part: str) -> Element:
    """The worksheet's drawing of boxes, which is added if it has none."""
    worksheet = package.root(part)
    if not children(worksheet, "legacyDrawing"):
        block = 1 + sum(name.endswith(".vml") for name in package.parts)
        _, relationship_id = package.add_part(part, _BOXES, _NO_BOXES.format(namespaces=_NAMESPACES, block=block))
        reference = add_child(worksheet, "legacyDrawing", before=_first_of(worksheet, _AFTER_BOXES))
        set_relationship(reference, relationship_id)
    relationship_id = child(worksheet, "legacyDrawing").getAttributeNS(RELATIONSHIP, "id")
    drawing = package.related_parts(part, _BOXES.relation).get(relationship_id)
    if drawing not in package.parts:
        raise NotEditableError("its comments have lost their boxes")
    package.parts[drawing] = package.parts[drawing].replace(b"<br>", b"<br/>")  # Excel leaves these open
    return package.root(drawing)


def _remove_box(boxes: Element, cell: str) -> None:
    place = [str(number) for number in xl_cell_to_rowcol(cell)]
    for shape in children(boxes, "shape"):
        for data in children(shape, "ClientData"):
            its_place = [_text_in(element) for element in (*children(data, "Row"), *children(data, "Column"))]
            if data.getAttribute("ObjectType") == "Note" and its_place == place:
                boxes.removeChild(shape)


def _add_box(boxes: Element, cell: str, text: str) -> None:
    if not any(kind.getAttribute("id") == _BOX_TYPE_ID for kind in children(boxes, "shapetype")):
        _append_xml(boxes, _BOX_TYPE)
    row, column = xl_cell_to_rowcol(cell)
    lines = 1 + sum(math.ceil(len(line) / _LETTERS_IN_A_LINE) or 1 for line in text.split("\n"))
    box = _BOX.format(
        namespaces=_NAMESPACES,
        number=_next_shape_number(boxes),
        type=_BOX_TYPE_ID,
        width=_BOX_WIDTH,
        height=lines * _LINE_HEIGHT,
        row=row,
        column=column,
        left=column + 1,
        right=column + 1 + _BOX_COLUMNS,
        bottom=row + lines,
    )
    _append_xml(boxes, box)


def _next_shape_number(boxes: Element) -> int:
    taken = [0]
    for block_list in boxes.getElementsByTagNameNS("*", "idmap"):
        taken += [int(block) * _SHAPES_IN_A_BLOCK for block in re.findall(r"\d+", block_list.getAttribute("data"))]
    for shape in children(boxes, "shape"):
        taken += [int(number) for number in re.findall(r"_s(\d+)$", shape.getAttribute("id"))]
    return max(taken) + 1


def _append_xml(parent: Element, xml: str) -> None:
    element = minidom.parseString(xml).documentElement
    assert parent.ownerDocument is not None and element is not None
    parent.appendChild(parent.ownerDocument.importNode(element, deep=True))
