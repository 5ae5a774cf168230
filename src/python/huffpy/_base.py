"""Opening a base, and keeping an output from destroying it."""

from __future__ import annotations

import gc
import io
import os
import sys

from huffpy import _arrays, _paths

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

    from huffpy._types import Base


class _ArrayFile:
    """A view's bytes in C order. They are copied when they are first needed."""

    def __init__(self, array: Any) -> None:
        self._array: Any = array
        self._bytes: memoryview | None = None
        self._offset: int = 0

    def copy_now(self) -> memoryview:
        if self._bytes is None:
            self._bytes = memoryview(b"".join(_arrays.pieces(self._array)))
        return self._bytes

    def read(self, size: int) -> memoryview:
        data = self.copy_now()[self._offset :][:size]
        self._offset += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        self._offset = (0, self._offset, self._array.nbytes)[whence] + offset

    def tell(self) -> int:
        return self._offset

    def close(self) -> None:
        self._array, self._bytes = memoryview(b""), None


class OpenBase:
    """A base as a file that can seek. It is closed again unless it is the caller's own."""

    def __init__(self, base: Base | None, is_fortran: bool = False) -> None:
        """An array stands for its bytes in C order, or in Fortran's if that is the order of what is written."""
        self._is_ours: bool = base is not None and not hasattr(base, "read")
        self.file: Any = None
        if isinstance(base, str | os.PathLike):
            self.file = _paths.open_input(base)
        elif self._is_ours:
            array = _arrays.view(base)
            orders = [array] if type(array) is memoryview or array.ndim < 2 else [array, array.T]
            self.file = _ArrayFile(orders.pop(-1 if is_fortran else 0))
            # The caller may go on to change the array.
            self.file.copy_now()
            if orders:
                self.file._in_other_order = _ArrayFile(orders[0])
        elif base is not None:
            self.file = _paths.with_own_offset(base)

    def __enter__(self) -> Any:
        return self.file

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._is_ours:
            self.file.close()


def check_is_not_base(output: object, base: Base | None) -> None:
    """A file that replaced its own base could never be read. Either may be a path, or any object on top of one."""
    if base is not None and _storage(output) & _storage(base):
        raise ValueError(f"{output!r} is the base, which is never replaced; name another file")


def _storage(top: Any) -> set[object]:
    """The identities of the files, on disk or in memory, that lie beneath a path, a file object or an array."""
    if isinstance(top, str | os.PathLike):
        return _identity(top)
    found, seen, layers = set[object](), set[int](), [top]
    while layers:
        layer = layers.pop()
        if id(layer) in seen:
            continue
        seen.add(id(layer))
        if layer is top or isinstance(layer, io.BytesIO):
            found.add(id(layer))
        if type(layer).__name__ == "mmap":
            found |= _mapped_files()
        try:
            found |= _identity(layer.fileno())
        except (AttributeError, OSError, ValueError):
            layers += _beneath(layer)
    return found


def _identity(file: Any) -> set[object]:
    try:
        status = os.stat(file)  # noqa: PTH116
    except OSError:
        return set()
    return {(status.st_dev, status.st_ino)}


def _beneath(layer: Any) -> list[object]:
    """The memory under an array, or the files that a wrapper holds, whatever it calls them."""
    if isinstance(layer, memoryview):
        return [layer.obj]
    if "numpy" in sys.modules and isinstance(layer, sys.modules["numpy"].ndarray):
        return [layer.base]
    held = gc.get_referents(layer)
    held += [value for attributes in held if type(attributes) is dict for value in attributes.values()]
    return [inner for inner in held if hasattr(type(inner), "read") or hasattr(type(inner), "write")]


def _mapped_files() -> set[object]:
    """An mmap does not say which file it maps, so this gives all that the process maps, where the system tells."""
    try:
        with open("/proc/self/maps", "rb") as maps:  # noqa: PTH123
            paths = {line.rstrip(b"\n").split(maxsplit=5)[-1] for line in maps}
    except OSError:
        return set()
    return set[object]().union(*(_identity(path) for path in paths if path.startswith(b"/")))
