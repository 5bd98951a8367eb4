"""EPANET's binary project files, `.net`."""

_SIGNATURE = "<EPANET2>"
_TEXT_TAGS = (b"\x06", b"\x0c", b"\x12", b"\x14")
_SIGNATURE_BYTES = 32  # room for it as UTF-16, after its tag and its length


def has_signature(data: bytes) -> bool:
    """Whether the first value is the text with which every project starts."""
    start = data[:_SIGNATURE_BYTES].replace(b"\0", b"")
    return start.startswith(_TEXT_TAGS) and _SIGNATURE.encode() in start
