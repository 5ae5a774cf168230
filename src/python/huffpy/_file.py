"""The file object, after those of `gzip` and `lzma`."""

from __future__ import annotations

import _thread
import _weakref
import codecs
import errno
import io
import os
import sys
import warnings

from huffpy import _arrays, _exit, _native, _paths, _warnings
from huffpy._base import OpenBase, check_is_not_base
from huffpy._reader import Reader
from huffpy._settings import DEFAULT_LEVEL, check_counts, level_number

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from huffpy._types import Base, Data, Level, Path, Readable, Writable

_BLOCK: int = 1 << 20
_READ_AHEAD: int = 32 << 10
# The seconds that Python's exit waits for another thread's write.
_PATIENCE: int = 10

# For each encoding that starts a text with a byte-order mark, the one that goes on after the mark.
_AFTER_MARK: dict[str, str] = {
    "utf-8-sig": "utf-8",
    "utf-16": f"utf-16-{sys.byteorder[0]}e",
    "utf-32": f"utf-32-{sys.byteorder[0]}e",
}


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
    `level`, `threads` and `verify` apply to writing, `max_size` to reading, and `base` to both.

    With `atomic`, a path takes the new file only when that is closed and synced. After a failed write, or an
    exception in its `with` block, or if it is never closed, any older file stays as it was.

    It has no `fileno()`, through which other libraries would get at the compressed bytes.
    """

    # A constructor that fails leaves these, and the object is still closed when it is collected.
    _file: Any = None
    _base: OpenBase | None = None
    _reader: io.BufferedReader[Reader] | None = None
    _encoder: _native.Encoder | None = None
    _draft: _native.Draft | None = None
    _text: _weakref.ReferenceType[io.TextIOWrapper[Any]] | None = None
    _is_ours: bool = False
    _is_spoilt: bool = False
    # From when Python exits, the frame is ended after each write.
    _is_late: bool = False

    def __init__(
        self,
        file: Path | Readable | Writable,
        mode: str = "r",
        *,
        level: Level = DEFAULT_LEVEL,
        threads: int = 0,
        max_size: int | None = None,
        base: Base | None = None,
        atomic: bool = False,
        verify: bool = False,
        _layout: _native.Layout | None = None,
        _is_fortran: bool = False,
    ) -> None:
        self._lock: _thread.RLock = _thread.RLock()
        self._written: int = 0
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode: str = "rb" if mode[0] == "r" else "wb"
        number = level_number(level)
        check_counts(threads, max_size)
        if isinstance(file, str | bytes | os.PathLike):
            file = os.fspath(file)
        else:
            check_is_file(file, "read" if mode[0] == "r" else "write")
        if atomic and not (mode[0] == "w" and isinstance(file, str | bytes)):
            raise ValueError("atomic needs a path and the mode 'w'")
        if mode[0] != "r":
            check_is_not_base(os.fsdecode(file) if isinstance(file, bytes) else file, base)
        self._base = OpenBase(base, _is_fortran)
        self._file = file
        if isinstance(file, str | bytes):
            self._draft = _paths.open_draft(file) if atomic else None
            self._file = _paths.open_input(file) if mode[0] == "r" else self._draft or _paths.open_output(file, mode[0])
            self._is_ours = True
        if mode[0] == "r":
            self._reader = io.BufferedReader(Reader(self._file, max_size, self._base.file), _READ_AHEAD)
        else:
            self._encoder = _native.Encoder(
                _whole_writes(self._file), number, threads, self._base.file, _layout, verify
            )
            # What is opened here must stay open until this is closed, by the garbage collector too.
            own_base = self._base.file if isinstance(base, str | os.PathLike) or not hasattr(base, "read") else None
            self._keep_alive: object = _native.KeepAlive((self._file if self._is_ours else None, own_base))
            if not atomic:
                _exit.watch(self)

    @property
    def mode(self) -> str:
        return self._mode

    @property
    def name(self) -> Any:
        return self._file.name

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader[Reader]:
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

    def _nothing(self) -> bytes:
        """What a read gives that got no bytes: the end, unless a non-blocking file has more to come."""
        if self._reading().raw.is_waiting:
            raise BlockingIOError(errno.EAGAIN, "the file has nothing to read yet")
        return b""

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size) or (self._nothing() if size != 0 else b"")

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size) or (self._nothing() if size != 0 else b"")

    def readinto(self, out: Any) -> int:
        return self._reading().readinto(out) or len(self._nothing())

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size) or (self._nothing() if size != 0 else b"")

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size) or self._nothing()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Goes to an offset of the original, and decodes none of the blocks on the way.

        While writing it can only go forwards, and writes zeros on the way.
        """
        if not self.writable():
            # A seek within the buffer would not reach the decoder, which needs one after a failure.
            self._reading().raw.recover()
            return self._reading().seek(offset, whence)
        with self._lock:
            target = offset if whence == io.SEEK_SET else self._written + offset
            # zipfile seeks to where it is, and if that works takes it that it can go back later.
            if target <= self._written:
                raise io.UnsupportedOperation("a file that is being written can only seek forwards")
            while self._written < target:
                self.write(bytes(min(target - self._written, _BLOCK)))
            return target

    def tell(self) -> int:
        return self._written if self.writable() else self._reading().tell()

    def write(self, data: Data) -> int:
        """Takes any buffer or array, and returns its number of bytes."""
        with self._lock:
            self._check_open()
            if self._encoder is None:
                raise io.UnsupportedOperation("the file is not open for writing")
            before, was_spoilt, self._is_spoilt = self._written, self._is_spoilt, True
            for piece in (data,) if type(data) is bytes else _arrays.pieces(_arrays.view(data)):
                self._written += self._encoder.write(piece)
            self._is_spoilt = was_spoilt
            if self._is_late:
                self._complete()
            return self._written - before

    def _complete(self) -> None:
        """Ends the frame and leaves the file open, since another exit handler may still write to it."""
        # A daemon thread may hold the lock for ever.
        if self._encoder is None or not self._lock.acquire(timeout=_PATIENCE):
            return
        try:
            was_late, self._is_late = self._is_late, True
            if not was_late and self._text is not None and (text := self._text()) is not None:
                text.reconfigure(write_through=True)
            self._encoder.end_frame()
            if hasattr(self._file, "flush"):
                self._file.flush()
        finally:
            self._lock.release()

    def flush(self) -> None:
        """Ends the block, so that a reader can decode all that was written. Short blocks compress less well."""
        with self._lock:
            self._check_open()
            if self._encoder is not None:
                was_spoilt, self._is_spoilt = self._is_spoilt, True
                self._encoder.flush(False)
                self._is_spoilt = was_spoilt
                if hasattr(self._file, "flush"):
                    self._file.flush()

    def close(self) -> None:
        """Ends the frame, unless a write has failed: readers then report the file as cut."""
        with self._lock:
            encoder, self._encoder, self._reader = self._encoder, None, None
            _exit.forget(self)
            try:
                if encoder is not None and not (self._draft is not None and self._is_spoilt):
                    encoder.flush(True)
                    if self._draft is not None:
                        self._draft.publish()
                    if self._written and not self._is_spoilt:
                        _warnings.pass_on(encoder)
            finally:
                super().close()
                if self._base is not None:
                    self._base.close()
                if self._is_ours:
                    self._file.close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._is_spoilt |= kind is not None
        self.close()

    def __del__(self) -> None:
        if self._draft is not None and self._encoder is not None:
            self._is_spoilt = True
            self.close()
            warnings.warn("an atomic file was never closed, so it is dropped", stacklevel=1)
        super().__del__()


def check_is_file(file: object, method: str) -> None:
    if not hasattr(file, method):
        raise TypeError(f"a file is a path or a file object that suits the mode, not {type(file).__name__}")


def open(
    file: Path | Readable | Writable,
    mode: str = "rb",
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 0,
    max_size: int | None = None,
    base: Base | None = None,
    atomic: bool = False,
    verify: bool = False,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> Any:
    """Opens a compressed file, as `gzip.open` does: a `HuffFile`, or with "t" in the mode a text file on one."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline need a text mode")
        return HuffFile(
            file, mode, level=level, threads=threads, max_size=max_size, base=base, atomic=atomic, verify=verify
        )
    if atomic:
        raise ValueError("atomic needs a binary mode")
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    # This refuses wrong settings before the file is touched.
    encoding = io.TextIOWrapper(io.BytesIO(), io.text_encoding(encoding), errors, newline).encoding
    binary = HuffFile(
        file, mode.replace("t", "", 1), level=level, threads=threads, max_size=max_size, base=base, verify=verify
    )
    if binary.readable():
        return io.TextIOWrapper(binary, encoding, errors, newline)
    # On a file that cannot seek, a wrapper does not know whether it is at the start, where the mark belongs.
    if after_mark := _AFTER_MARK.get(codecs.lookup(encoding).name):
        if "a" not in mode or not _has_bytes(binary._file):
            binary.write("".encode(encoding))
        encoding = after_mark
    text = io.TextIOWrapper(binary, encoding, errors, newline)
    binary._text = _weakref.ref(text)
    if binary._is_ours and not hasattr(base, "read"):
        # The wrapper must be closed first. A file object of the caller's could lead back to it, and then never go.
        vars(text)["_keep_alive"] = _native.KeepAlive(binary)
    return text


def _has_bytes(file: Any) -> bool:
    try:
        return bool(file.tell())
    except (AttributeError, OSError):
        return False
