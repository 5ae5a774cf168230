"""The file object, after those of `gzip` and `lzma`."""

from __future__ import annotations

import _thread
import builtins
import io
import os

from huffpy import _arrays, _native
from huffpy._settings import DEFAULT_LEVEL, OpenBase, check_counts, level_number

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from huffpy._types import Base, Data, Level, Path, Readable, Writable

_BLOCK: int = 1 << 20
_READ_AHEAD: int = 32 << 10


class _Reader(io.RawIOBase):
    """The original's bytes, for a `BufferedReader` to sit on."""

    def __init__(self, file: Any, decoder: _native.Decoder) -> None:
        self._file: Any = file
        self._decoder: _native.Decoder = decoder

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return hasattr(self._file, "seekable") and bool(self._file.seekable())

    def readinto(self, out: Any) -> int:
        return self._decoder.readinto(out)

    def readall(self) -> bytes:
        output, block = io.BytesIO(), memoryview(bytearray(_BLOCK))
        while length := self._decoder.readinto(block):
            output.write(block[:length])
        return output.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._decoder.seek(offset, whence)

    def tell(self) -> int:
        return self._decoder.tell()


def _whole_writes(file: Any) -> Callable[[bytes], object]:
    """A `write` that takes all its bytes, which that of an unbuffered file need not."""

    def write(data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            length = file.write(rest)
            if not length:
                raise BlockingIOError("the file takes nothing more for now")
            rest = rest[length:]

    return write if isinstance(file, io.RawIOBase) else file.write


class HuffFile(io.BufferedIOBase):
    """A binary file that compresses what is written to it, or decompresses what is read.

    `file` is a path, or a file object, which is left open. `mode` is "r", "w", "x" or "a", with a "b" or without.
    `level` and `threads` apply to writing, `max_size` to reading, and `base` to both.

    It has no `fileno()`, through which other libraries would get at the compressed bytes.
    """

    # A constructor that fails leaves these, and the object is still closed when it is collected.
    _file: Any = None
    _base: OpenBase | None = None
    _reader: io.BufferedReader[_Reader] | None = None
    _encoder: _native.Encoder | None = None
    _is_ours: bool = False

    def __init__(
        self,
        file: Path | Readable | Writable,
        mode: str = "r",
        *,
        level: Level = DEFAULT_LEVEL,
        threads: int = 0,
        max_size: int | None = None,
        base: Base | None = None,
        _layout: _native.Layout | None = None,
    ) -> None:
        self._lock: _thread.RLock = _thread.RLock()
        self._written: int = 0
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode: str = "rb" if mode[0] == "r" else "wb"
        number = level_number(level)
        check_counts(threads, max_size)
        is_path = isinstance(file, str | bytes | os.PathLike)
        if not is_path and not hasattr(file, "read" if mode[0] == "r" else "write"):
            raise TypeError(f"a file is a path or a file object that suits the mode, not {type(file).__name__}")
        self._base = OpenBase(base)
        self._file = file
        if isinstance(file, str | bytes | os.PathLike):
            if mode[0] != "r":
                check_is_not_base(file, self._base)
            self._file, self._is_ours = builtins.open(file, mode[0] + "b"), True  # noqa: PTH123, SIM115
        if mode[0] == "r":
            raw = _Reader(self._file, _native.Decoder(self._file, max_size, self._base.file))
            self._reader = io.BufferedReader(raw, _READ_AHEAD)
        else:
            self._encoder = _native.Encoder(_whole_writes(self._file), number, threads, self._base.file, _layout)

    @property
    def mode(self) -> str:
        return self._mode

    @property
    def name(self) -> Any:
        return self._file.name

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader[_Reader]:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        self._check_open()
        return self._encoder is not None

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readinto(self, out: Any) -> int:
        return self._reading().readinto(out)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Goes to an offset of the original, and decodes none of the blocks on the way."""
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        return self._written if self.writable() else self._reading().tell()

    def write(self, data: Data) -> int:
        """Takes any buffer or array, and returns its number of bytes."""
        with self._lock:
            self._check_open()
            if self._encoder is None:
                raise io.UnsupportedOperation("the file is not open for writing")
            before = self._written
            for piece in (data,) if type(data) is bytes else _arrays.pieces(_arrays.view(data)):
                self._written += self._encoder.write(piece)
            return self._written - before

    def flush(self) -> None:
        """Ends the block, so that a reader can decode all that was written. Short blocks compress less well."""
        with self._lock:
            self._check_open()
            if self._encoder is not None:
                self._encoder.flush(False)
                if hasattr(self._file, "flush"):
                    self._file.flush()

    def close(self) -> None:
        """Ends the frame, unless a write has failed: readers then report the file as cut."""
        with self._lock:
            encoder, self._encoder, self._reader = self._encoder, None, None
            try:
                if encoder is not None:
                    encoder.flush(True)
            finally:
                super().close()
                if self._base is not None:
                    self._base.close()
                if self._is_ours:
                    self._file.close()


def check_is_not_base(path: Path, base: OpenBase) -> None:
    """A file that replaced its own base could never be read."""
    try:
        is_same = os.path.samestat(os.stat(path), os.fstat(base.file.fileno()))  # noqa: PTH116
    except (AttributeError, OSError):
        return
    if is_same:
        raise ValueError(f"{path!r} is the base, which is never replaced; name another file")


def open(
    file: Path | Readable | Writable,
    mode: str = "rb",
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 0,
    max_size: int | None = None,
    base: Base | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> Any:
    """Opens a compressed file, as `gzip.open` does: a `HuffFile`, or with "t" in the mode a text file on one."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline need a text mode")
        return HuffFile(file, mode, level=level, threads=threads, max_size=max_size, base=base)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    # This refuses wrong settings before the file is touched.
    encoding = io.TextIOWrapper(io.BytesIO(), io.text_encoding(encoding), errors, newline).encoding
    binary = HuffFile(file, mode.replace("t", "", 1), level=level, threads=threads, max_size=max_size, base=base)
    return io.TextIOWrapper(binary, encoding, errors, newline)
