"""The one place that decodes users' files, however their editor saved them."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from crossbook.inputs.errors import BadInput

MAX_LINE_BYTES: Final = 64 * 1024

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT: Final = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"\x1f\x8b", "gzip-compressed"),
    (b"{\\rtf", "a rich text document"),
)
_END_OF_FILE: Final = "\x1a"  # old Windows tools append it


def read_text(path: Path | str) -> str:
    """A whole file, with no byte-order mark and each line ended by a line feed."""
    return "".join(f"{line}\n" for line in read_lines(path))


def read_lines(path: Path | str) -> Iterator[str]:
    """A file's lines without their endings, read as they are asked for."""
    try:
        with open(path, "rb") as file:
            yield from decode_lines(file, str(path))
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}") from None


def split_lines(data: bytes, name: str, max_bytes: int = MAX_LINE_BYTES) -> Iterator[str]:
    """The lines of a file that is already in memory."""
    return decode_lines(io.BufferedReader(io.BytesIO(data)), name, max_bytes)


def decode_lines(
    stream: io.BufferedReader, name: str, max_bytes: int = MAX_LINE_BYTES
) -> Iterator[str]:
    """The lines of a file or pipe. `name` stands for it in errors."""
    encoding = _encoding(stream.peek(8)[:8], name)
    number = 0
    # Undecodable UTF-8 is let through as surrogates, so that the error can name its line.
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    with io.TextIOWrapper(stream, encoding, errors) as text:
        try:
            while line := text.readline(max_bytes + 1):
                number += 1
                is_plain = line.isascii() and len(line) <= max_bytes and "\0" not in line
                line = line.removesuffix("\n")
                yield (line if is_plain else _checked(line, max_bytes)).removesuffix(_END_OF_FILE)
        except UnicodeError:
            raise BadInput(f"{name}: not valid {encoding.upper()}; save it as UTF-8") from None
        except BadInput as error:
            raise error.within(f"{name}, line {number}") from None


def _encoding(start: bytes, name: str) -> str:
    for magic, kind in _NOT_TEXT:
        if start.startswith(magic):
            raise BadInput(f"{name}: this is {kind}; save it as plain text")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4:
        if not any(start[1::2]) and all(start[::2]):
            return "utf-16-le"
        if not any(start[::2]) and all(start[1::2]):
            return "utf-16-be"
    return "utf-8"


def _checked(line: str, max_bytes: int) -> str:
    if "\0" in line:
        raise BadInput("it holds a NUL byte, so this is not a text file")
    try:
        size = len(line.encode())
    except UnicodeEncodeError as error:
        byte = ord(line[error.start]) & 0xFF
        raise BadInput(f"byte 0x{byte:02X} is not UTF-8; save the file as UTF-8") from None
    if size > max_bytes:
        raise BadInput(f"the line is longer than {max_bytes:,} bytes")
    # Joining files leaves a byte-order mark at the start of later lines too.
    return line.lstrip("\ufeff")
