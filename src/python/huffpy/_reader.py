"""The original's bytes as raw files, for a `BufferedReader` to sit on."""

from __future__ import annotations

import io

from huffpy import _native, _pieces

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK: int = 1 << 20


class Reader(io.RawIOBase):
    """Reads every frame of a file."""

    def __init__(self, file: Any, max_size: int | None, base: Any) -> None:
        self._file: Any = file
        self.decoder: _native.Decoder = _native.Decoder(_pieces.around(file), max_size, base, False)
        # Kept here, since `BufferedReader.tell` asks for it while another thread may be in the decoder.
        self._position: int = 0
        # Whether the last read ended because a non-blocking file had nothing yet.
        self.is_waiting: bool = False
        # The call that an exception has cut short, after which the decoder may not be at that position.
        self._unfinished: str | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return hasattr(self._file, "seekable") and bool(self._file.seekable())

    def readinto(self, out: Any) -> int | None:
        if self._unfinished == "seek":
            self.recover()
        self._unfinished = "read"
        length = self.decoder.readinto(out)
        self.is_waiting = length is None
        self._position += length or 0
        self._unfinished = None
        return length

    def readall(self) -> bytes:
        output, block = io.BytesIO(), memoryview(bytearray(_BLOCK))
        while length := self.readinto(block):
            output.write(block[:length])
        return output.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._unfinished = "seek"
        self._position = self.decoder.seek(offset, whence)
        self._unfinished = None
        return self._position

    def recover(self) -> None:
        """After an exception, takes the decoder back to the last position that is known."""
        if self._unfinished is not None and self.seekable():
            self.seek(self._position)

    def tell(self) -> int:
        return self._position


class _WithFirstByte:
    """A file whose first byte has been read already."""

    def __init__(self, first: bytes, file: Any) -> None:
        self._first: bytes = first
        self._file: Any = file

    def read(self, size: int) -> Any:
        first, self._first = self._first, b""
        return first or self._file.read(size)


class SparingReader:
    """Reads no further in a file than the frames that it needs, so that whatever follows them can still be read."""

    def __init__(self, file: Any, max_size: int | None, base: Any) -> None:
        self._file: Any = _pieces.around(file, is_sparing=True)
        self._settings: tuple[int | None, Any, bool] = (max_size, base, True)
        self._decoder: _native.Decoder = _native.Decoder(self._file, *self._settings)

    def readinto(self, out: Any) -> int:
        """Fills contiguous bytes, unless the file ends first."""
        rest = whole = memoryview(out)
        while rest:
            if length := self._read_some(rest):
                rest = rest[length:]
                continue
            while (first := self._file.read(1)) == b"\0":
                pass
            if not first:
                break
            self._decoder = _native.Decoder(_WithFirstByte(first, self._file), *self._settings)
        return len(whole) - len(rest)

    def read(self, size: int) -> bytes:
        data = bytearray(size)
        return bytes(data[: self.readinto(data)])

    def end_frame(self) -> None:
        """Reads the frame's end if that comes next, and so notices a cut there."""
        self._read_some(bytearray(1))
        if isinstance(self._file, _pieces.Pieces):
            self._file.hand_back()

    def _read_some(self, out: Any) -> int:
        if (length := self._decoder.readinto(out)) is None:
            raise BlockingIOError("the file has nothing to read yet")
        return length
