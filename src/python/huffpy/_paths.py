"""Opening a path for reading or writing, and replacing its file in one step."""

from __future__ import annotations

import io
import os
import stat

from huffpy._native import Draft

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

    from huffpy._types import Path

# More links in a row than any system follows.
_MOST_LINKS: int = 64


class OwnOffset:
    """Reads a file at an offset of its own. A forked process shares the descriptor's offset, but not this one."""

    def __init__(self, file: Any) -> None:
        self._file: Any = file
        self._offset: int = file.tell()

    @property
    def name(self) -> Any:
        return self._file.name

    def read(self, size: int) -> bytes:
        data = os.pread(self._file.fileno(), size, self._offset)
        self._offset += len(data)
        return data

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        origin = os.fstat(self._file.fileno()).st_size if whence == io.SEEK_END else (0, self._offset)[whence]
        self._offset = origin + offset

    def tell(self) -> int:
        return self._offset

    def close(self) -> None:
        self._file.close()


def with_own_offset(file: Any) -> Any:
    """A reader for a regular file from `open`. Any other object comes back as it is."""
    if type(file) is io.BufferedRandom:
        file.flush()
    raw = file.raw if type(file) in (io.BufferedReader, io.BufferedRandom) else file
    is_regular = type(raw) is io.FileIO and stat.S_ISREG(os.fstat(raw.fileno()).st_mode)
    return OwnOffset(file) if is_regular and hasattr(os, "pread") else file


def open_input(path: Path) -> Any:
    return with_own_offset(open(path, "rb"))  # noqa: PTH123


def _names_a_descriptor(path: Path) -> bool:
    """Whether its links lead to a file that is open already, as those of /dev/stdout do."""
    name = os.fsdecode(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))  # noqa: PTH120
        if folder == "/dev/fd" or (folder.startswith("/proc/") and folder.endswith("/fd")):
            return True
        if not os.path.islink(name):  # noqa: PTH114
            break
        name = os.path.join(folder, os.readlink(name))  # noqa: PTH115, PTH118
    return False


def open_output(path: Path, mode: str) -> io.BufferedWriter:
    """`mode` is "w", "x" or "a". A name like /dev/stdout keeps what was written there before."""
    if mode == "x" or not _names_a_descriptor(path):
        return io.BufferedWriter(io.FileIO(path, mode))
    try:
        is_stdout = os.path.samestat(os.stat(path), os.fstat(1))  # noqa: PTH116
    except OSError:
        is_stdout = False
    return io.BufferedWriter(io.FileIO(os.dup(1), "w") if is_stdout else io.FileIO(path, "a"))


def open_draft(path: Path) -> Draft | None:
    """A file that takes the place of a regular one once it is complete. A link is written through.

    Anything else, such as a pipe, gets none.
    """
    try:
        is_regular = stat.S_ISREG(os.stat(path).st_mode)  # noqa: PTH116
    except FileNotFoundError:
        is_regular = True
    return Draft(os.path.realpath(os.fsdecode(path))) if is_regular and not _names_a_descriptor(path) else None
