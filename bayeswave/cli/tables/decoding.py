"""From bytes to text."""

import re

from bayeswave.cli.tables.table import announce

_ESCAPED_BYTE_TO_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise ValueError(f"The file is not {encoding} ({error}). Check --encoding.") from None
    start = text[:4096]
    if len(_CONTROL_CHARACTER.findall(start)) > len(start) / 32:
        raise ValueError("The file is binary, not text, .xlsx or .npy. Export its data as CSV.")

    # Digits are the same in every code page, so a wrong guess can spoil only names and labels.
    if stray := re.search("[\udc80-\udcff]", text):
        line = text.count("\n", 0, stray.start()) + 1
        remedy = "If names look wrong, give the code page with --encoding."
        announce(f"Line {line} is not UTF-8 and was read as Windows-1252. {remedy}")
        text = text.translate(_ESCAPED_BYTE_TO_WINDOWS)
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\N{BYTE ORDER MARK}").removesuffix("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    # UTF-32 comes first because its little-endian mark starts with that of UTF-16.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\N{BYTE ORDER MARK}".encode(encoding)):
            return encoding
    # Without its mark, UTF-16 shows as a zero byte beside every digit.
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 16:
            return encoding
    return None
