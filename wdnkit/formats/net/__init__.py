"""EPANET's binary project files, `.net`."""

_SIGNATURE = "<EPANET2>"
_TEXT_TAGS = (b"\x06", b"\x0c", b"\x12", b"\x14")
_USUAL_START = b"\x06\x09<EPANET2>"
_SIGNATURE_BYTES = 32  # room for it as UTF-16, after its tag and its length


def ends_within_signature(data: bytes) -> bool:
    """Whether these few bytes are the start of a project, and no more."""
    return _USUAL_START.startswith(data)


def has_signature(data: bytes) -> bool:
    """Whether the first value is the text with which every project starts."""
    start = data[:_SIGNATURE_BYTES].replace(b"\0", b"")
    return start.startswith(_TEXT_TAGS) and _SIGNATURE.encode() in start
