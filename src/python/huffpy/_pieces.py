"""Reading a file object in few requests, since each may go to a server."""

from __future__ import annotations

import io

from huffpy import _paths

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

# The first request takes all of a small file, and the last bytes of a file hold its index.
_START: int = 256 << 10
_END: int = 64 << 10
# Any other takes the next block's header too.
_HEADER: int = 16 << 10
# A slice needs up to this many requests in a row. From then on they grow, between these two lengths.
_FEW: int = 3
_BLOCK: int = 1 << 20
_LONGEST: int = 8 << 20
# A frame without an index is read from header to header.
# After this many hops, one request takes all of such a frame.
_HOPS: int = 2
_UNINDEXED: int = 16 << 20


class Pieces:
    """Reads ahead in a file that can seek, and keeps the last two pieces.

    If it `is_sparing`, it reads ahead only within a long array.
    """

    def __init__(self, file: Any, is_sparing: bool) -> None:
        self._file: Any = file
        self._is_sparing: bool = is_sparing
        self._offset: int = file.tell()
        self._length: int | None = None
        self._kept: list[tuple[int, memoryview]] = []
        # The latest requests that followed each other without a gap: their bytes, and their number.
        self._run: range = range(-1, -1)
        self._requests: int = 0
        # The end of the last request that went forward by about a block at most, and the number of hops.
        self._walked: int = self._offset
        self._hops: int = 0

    def read(self, size: int) -> memoryview | None:
        found = (piece for piece in self._kept if 0 <= self._offset - piece[0] < len(piece[1]))
        if (piece := next(found, None) or self._fetch(size)) is None:
            return None
        data = piece[1][self._offset - piece[0] :][:size]
        self._offset += len(data)
        return data

    def _fetch(self, size: int) -> tuple[int, memoryview] | None:
        start = self._offset
        if start != self._run.stop:
            self._run, self._requests = range(start, start), 0
        if self._length is not None and self._length - _END < start < self._length:
            start, size = max(0, self._length - _END), _END
        elif self._is_walking(start):
            size += _UNINDEXED
        elif self._requests >= _FEW and (len(self._run) >= _BLOCK or not self._is_sparing):
            size += min(max(len(self._run), _BLOCK), _LONGEST)
        elif not self._is_sparing:
            size += _HEADER if self._kept else _START
        if self._file.tell() != start:
            self._file.seek(start)
        if (data := self._file.read(size)) is None:
            return None
        if start + len(data) <= self._offset and start < self._offset:
            # A short read has not come as far as what is wanted.
            self._length = None
            return self._fetch(size)
        self._run, self._requests = range(self._run.start, start + len(data)), self._requests + 1
        if 0 <= start - self._walked <= _BLOCK + _HEADER:
            self._walked = start + len(data)
        self._kept = [(start, memoryview(data)), *self._kept[:1]]
        return self._kept[0]

    def _is_walking(self, start: int) -> bool:
        is_hop = 0 < start - self._walked <= _BLOCK + _HEADER
        self._hops += is_hop
        # Only of one of fsspec's files is it known that a request costs more than megabytes do.
        return is_hop and self._hops > _HOPS and hasattr(self._file, "fs")

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        if whence == io.SEEK_END:
            self._file.seek(0, io.SEEK_END)
            self._offset = self._length = self._file.tell()
        self._offset = offset if whence == io.SEEK_SET else self._offset + offset

    def tell(self) -> int:
        return self._offset

    def hand_back(self) -> None:
        """Leaves the file where its reader has come to."""
        if self._file.tell() != self._offset:
            self._file.seek(self._offset)


def around(file: Any, is_sparing: bool = False) -> Any:
    """A file that is known to be local comes back as it is, and so does one that cannot seek."""
    is_local = type(file) in (io.BytesIO, io.BufferedReader, io.BufferedRandom, io.FileIO, _paths.OwnOffset)
    if is_local or not all(hasattr(file, name) for name in ("seekable", "seek", "tell")) or not file.seekable():
        return file
    return Pieces(file, is_sparing)
