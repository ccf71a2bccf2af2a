"""Compressed data: how far it may grow, and where to keep what was unpacked."""

import gzip
import io
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from acquisition.errors import UserError
from acquisition.files.libraries import FormatError, decoding

GZIP_SIGNATURE = b"\x1f\x8b"
PIECE_BYTES = 1 << 20

# Signals shrink 2 to 20 times. The allowance covers long flat stretches, as with a lead off.
_MOST_GROWTH, _ALLOWANCE_BYTES = 200, 64 << 20
# A whole gzip file that is flat throughout holds no recording, and would be slow to parse.
_FLAT_FILE_BYTES = 4 << 20


def refuse_growth(
    file: object,
    packed_bytes: int,
    unpacked_bytes: int,
    advice: str,
    spare_bytes: int = _ALLOWANCE_BYTES,
) -> None:
    """Refuse data that unpacks to far more than any recording does."""
    if unpacked_bytes > spare_bytes + _MOST_GROWTH * packed_bytes:
        raise UserError(
            f"{file} unpacks to over {_MOST_GROWTH} times its size, which is too much for a "
            f"recording; {advice}"
        )


def measure_gzip(path: Path) -> tuple[int, bool]:
    """Check a gzip file. Return how many bytes it unpacks to, and whether it is whole."""
    size, is_whole, advice = 0, True, "unpack it yourself if it is one"
    with decoding(path, "the gzip file"), path.open("rb") as packed, gzip.open(packed) as file:
        try:
            while piece := file.read1(PIECE_BYTES):
                size += len(piece)
                refuse_growth(path, packed.tell(), size, advice)
        except EOFError:
            is_whole = False
        refuse_growth(path, packed.tell(), size, advice, _FLAT_FILE_BYTES)
    return size, is_whole


def inflate(file: IO[bytes], packed_bytes: int) -> Iterator[bytes]:
    """Yield the zlib stream at a file's position, in pieces of `PIECE_BYTES` and a shorter last."""
    stream, ready = zlib.decompressobj(), b""
    while not stream.eof:
        packed = stream.unconsumed_tail
        if not packed:
            packed = file.read(min(packed_bytes, PIECE_BYTES))
            packed_bytes -= len(packed)
        piece = stream.decompress(packed, PIECE_BYTES - len(ready))
        if not (packed or piece or stream.eof):
            raise FormatError("the compressed data is cut short")
        ready += piece
        if len(ready) == PIECE_BYTES or stream.eof:
            yield ready
            ready = b""


class Spool:
    """Bytes that are written once and read many times. Over a megabyte goes to a temporary file."""

    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.SpooledTemporaryFile(PIECE_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def write(self, content: bytes) -> None:
        """Add to the end, before anything is read."""
        self.size += self._file.write(content)

    def read(self, offset: int, count: int) -> bytes:
        """Return up to `count` bytes."""
        with self._lock:
            self._file.seek(offset)
            return self._file.read(count)

    def open(self) -> IO[bytes]:
        """Return a file of the bytes, with a position of its own."""
        return io.BufferedReader(_SpoolReader(self))


class _SpoolReader(io.RawIOBase):
    def __init__(self, spool: Spool) -> None:
        self._spool, self._offset = spool, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self._spool.read(self._offset, len(buffer))
        buffer[: len(content)] = content
        self._offset += len(content)
        return len(content)
