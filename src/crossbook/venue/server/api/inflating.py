"""A compressed request body, inflated in small steps."""

import zlib
from collections.abc import Iterator
from typing import Final

from crossbook.inputs.errors import BadInput

STEP_BYTES: Final = 64 * 1024
BAD_BODY: Final = "body: it is cut short, or not encoded as its headers say"


def inflate(body: bytes, encoding: str) -> Iterator[bytes]:
    """Pieces of at most `STEP_BYTES`, so that the caller can stop at its limit."""
    encoding = encoding.strip().lower()
    if encoding in ("br", "zstd"):
        raise BadInput(f"Content-Encoding: {encoding} is not understood; use gzip or deflate")
    if encoding not in ("gzip", "deflate"):
        yield body
        return
    if encoding == "gzip":
        window = zlib.MAX_WBITS + 16
    else:  # some clients leave out zlib's header
        window = zlib.MAX_WBITS if body and body[0] & 0x0F == zlib.DEFLATED else -zlib.MAX_WBITS
    done = 0
    while done < len(body):  # gzip's members may be joined
        stream = zlib.decompressobj(window)
        while not stream.eof:
            data = body[done : done + STEP_BYTES]
            try:
                piece = stream.decompress(data, STEP_BYTES)
            except zlib.error:
                raise BadInput(BAD_BODY) from None
            if not (data or piece or stream.eof):
                raise BadInput(BAD_BODY)
            done += len(data) - len(stream.unused_data or stream.unconsumed_tail)
            yield piece
