"""Reads a message's fields where they lie in a block, by the layouts of `messages.py`.

Compiled, each field is one load from memory, where `struct` would build a tuple and copy the text.
"""

from array import array
from collections.abc import Callable
from struct import calcsize
from types import FunctionType
from typing import Final, final

from librt.strings import read_i64_le, read_u32_le
from librt.vecs import append, vec
from mypy_extensions import i16, i64

from crossbook.marketdata.messages import AnyMessage, Layout, Origin, layouts_of

# The forms of a field. The numbers come before the texts.
BYTE: Final = 0
UNSIGNED: Final = 1
LONG: Final = 2
LETTER: Final = 3
WORD: Final = 4
SYMBOL: Final = 5
FORMS: Final = {"B": BYTE, "I": UNSIGNED, "q": LONG, "1s": LETTER, "4s": WORD, "8s": SYMBOL}

TEXT_SLOTS: Final = 32_749  # a prime that 16 bits can count to; a day has about 12,000 symbols
MAX_PROBES: Final = 8
FOUR_SPACES: Final = 0x20202020_00000000
LETTERS: Final = [chr(code).rstrip(" ") for code in range(256)]


@final
class Texts:
    """Makes each symbol's `str` once. Its key is its eight bytes, which a `dict` would box.

    A slot holds only a place in the two lists, so that the table fits the processor's cache.
    """

    def __init__(self) -> None:
        self._slots = vec[i16](array("h", bytes(2 * (TEXT_SLOTS + MAX_PROBES))))
        self._keys = vec[i64]([0])  # place 0 marks a free slot
        self._texts = [""]

    def read(self, form: i64, block: bytes, at: i64) -> str:
        if form == LETTER:
            return LETTERS[block[at]]
        key = read_i64_le(block, at) if form == SYMBOL else read_number(UNSIGNED, block, at)
        if form == WORD:
            key |= FOUR_SPACES  # as the symbol that has the same text
        slot = key % TEXT_SLOTS
        beyond = slot + MAX_PROBES
        while slot < beyond and (place := self._slots[slot]) != 0:
            if self._keys[int(place)] == key:
                return self._texts[place]
            slot += 1
        text = block[at : at + (8 if form == SYMBOL else 4)].decode("latin-1").rstrip(" ")
        if slot < beyond:
            self._slots[slot] = len(self._texts)
            self._keys = append(self._keys, key)
            self._texts.append(text)
        return text


def read_number(form: i64, block: bytes, at: i64) -> i64:
    if form == LONG:
        return read_i64_le(block, at)
    return int(read_u32_le(block, at)) if form == UNSIGNED else block[at]


IS_COMPILED: Final = not isinstance(read_number, FunctionType)


@final
class Fields:
    """The form and the offset of each field of one type of message."""

    def __init__(self, layout: Layout, texts: Texts) -> None:
        self.layout = layout
        self.size: i64 = layout.size
        self.texts = texts
        self.kind: Callable[..., AnyMessage] = layout.kind
        codes = layout.struct.format.removeprefix("<").split()
        kept = [index for index, code in enumerate(codes) if code != "x"]
        # A program may have added a layout with its own way of reading.
        self.is_plain = layout.read.__module__ == Layout.__module__ and all(
            codes[index] in FORMS for index in kept
        )
        kept = kept if self.is_plain else []
        self.forms = vec[i64]([FORMS[codes[index]] for index in kept])
        self.offsets = vec[i64]([calcsize("<" + "".join(codes[:index])) for index in kept])

    def message(self, block: bytes, at: i64, origin: Origin, sequence: int) -> AnyMessage:
        """The arguments are spelt out, because a call with `*` takes twice as long."""
        count = len(self.forms)
        if not (IS_COMPILED and self.is_plain):  # interpreted, `struct` is the quicker
            return self.layout.read(block, at, origin, sequence)
        if not 3 <= count <= 7:
            values = [self._value(index, block, at) for index in range(count)]
            return self.kind(*values, origin=origin, sequence=sequence)
        a, b, c = self._value(0, block, at), self._value(1, block, at), self._value(2, block, at)
        if count == 3:
            return self.kind(a, b, c, origin=origin, sequence=sequence)
        d = self._value(3, block, at)
        if count == 4:
            return self.kind(a, b, c, d, origin=origin, sequence=sequence)
        e = self._value(4, block, at)
        if count == 5:
            return self.kind(a, b, c, d, e, origin=origin, sequence=sequence)
        f = self._value(5, block, at)
        if count == 6:
            return self.kind(a, b, c, d, e, f, origin=origin, sequence=sequence)
        g = self._value(6, block, at)
        return self.kind(a, b, c, d, e, f, g, origin=origin, sequence=sequence)

    def _value(self, index: i64, block: bytes, at: i64) -> object:
        form = self.forms[index]
        at += self.offsets[index]
        if form < LETTER:
            return read_number(form, block, at)
        return self.texts.read(form, block, at)


def fields_of(protocol: int, texts: Texts) -> list[Fields | None]:
    """By type byte, with None for an unknown type."""
    layouts = layouts_of(protocol)
    return [Fields(layouts[code], texts) if code in layouts else None for code in range(256)]
