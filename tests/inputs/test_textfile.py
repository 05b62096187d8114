import codecs
import gzip

import pytest

from crossbook.inputs.errors import BadInput
from crossbook.inputs.textfile import MAX_LINE_BYTES, read_text

TEXT = "# café\nsecond\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.rstrip().encode(),
        TEXT.rstrip().encode() + b"\x1a",
        "# café\n".encode("utf-8-sig") + "second\n".encode("utf-8-sig"),
    ],
)
def test_every_way_of_saving_reads_the_same(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    assert read_text(tmp_path / "file") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("one\ncafé\n".encode("cp1252"), "file, line 2: byte 0xE9 is not UTF-8"),
        (b"one\ntw\0o\n", "file, line 2: it holds a NUL byte"),
        (b"one\n" + b"x" * (MAX_LINE_BYTES + 1), "file, line 2: the line is longer than 65,536"),
        ("é".encode() * MAX_LINE_BYTES, "file, line 1: the line is longer"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
        (b"PK\x03\x04rest", "a workbook"),
        (gzip.compress(b"text"), "gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(tmp_path, data, message):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(BadInput, match=message):
        read_text(tmp_path / "file")


def test_a_line_of_exactly_the_limit_is_one_line(tmp_path):
    (tmp_path / "file").write_bytes(b"x" * MAX_LINE_BYTES + b"\r\nnext\r\n")
    assert read_text(tmp_path / "file") == "x" * MAX_LINE_BYTES + "\nnext\n"


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), ("", "Is a directory")])
def test_a_path_that_is_no_file(tmp_path, name, cause):
    with pytest.raises(BadInput, match=cause):
        read_text(tmp_path / name)
