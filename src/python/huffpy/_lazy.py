"""A compressed .npy file as an array that is read when it is indexed."""

from __future__ import annotations

import _thread
import operator

from huffpy import _npy_header
from huffpy._file import HuffFile
from huffpy._npy import read_exactly

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any, Self

    from numpy.typing import NDArray

    from huffpy._types import Base, Path, Readable

# Wanted elements that lie within this many bytes are read in one piece, with all that is between them.
_PIECE: int = 2 << 20


class LazyArray:
    """What `open_array` gives. Threads may share it, and it can be pickled if its file can."""

    def __init__(self, file: Any, base: Base | None, origin: int | None = None) -> None:
        # A pickled file object keeps its position, so a copy of this must go back to where the array starts.
        if origin is not None:
            file.seek(origin)
        self._arguments: tuple[Any, ...] = (file, base, file.tell() if hasattr(file, "tell") else None)
        self._lock: _thread.LockType = _thread.allocate_lock()
        self._file: HuffFile = HuffFile(file, base=base)
        try:
            dtype, shape, is_fortran, start = _npy_header.read(self._file.read)
        except BaseException:
            self.close()
            raise
        self.dtype: Any = dtype
        self.shape: tuple[int, ...] = shape
        self.ndim: int = len(shape)
        self._start: int = start
        self._strides: list[int] = [dtype.itemsize] * self.ndim
        for axis, side in enumerate(shape):
            for other in range(axis + 1, self.ndim) if is_fortran else range(axis):
                self._strides[other] *= side

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyArray, self._arguments

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array without dimensions has no length")
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a compressed array cannot be read without a copy")
        whole: NDArray[Any] = self[...]
        return whole.astype(dtype or self.dtype, copy=False)

    def __getitem__(self, index: Any) -> Any:
        """Takes integers, slices, `...` and `None`, as NumPy does. The first index may be a list of rows."""
        import numpy

        items = index if isinstance(index, tuple) else (index,)
        if items and (isinstance(items[0], list) or (isinstance(items[0], numpy.ndarray) and items[0].ndim)):
            return self._rows(numpy.asarray(items[0]), items[1:])
        for item in items:
            is_integer = isinstance(item, int | numpy.integer) and not isinstance(item, bool)
            if not (is_integer or item is None or item is ... or isinstance(item, slice)):
                raise IndexError("only integers, slices, ..., None and a list of rows index a compressed array")
        # NumPy's own errors, from an array that takes no memory.
        numpy.broadcast_to(False, self.shape)[index]
        skipped = self.ndim - sum(item is not None and item is not ... for item in items)
        ranges: list[range] = []
        finish: list[Any] = []
        for item in items if ... in items else (*items, ...):
            if item is ...:
                ranges += map(range, self.shape[len(ranges) :][:skipped])
            elif isinstance(item, slice):
                wanted = range(self.shape[len(ranges)])[item]
                ranges.append(wanted if wanted.step > 0 else wanted[::-1])
                item = slice(None, None, 1 if wanted.step > 0 else -1)
            elif item is not None:
                at = operator.index(item) % self.shape[len(ranges)]
                ranges.append(range(at, at + 1))
                item = 0
            finish.append(item)
        out = numpy.empty([len(wanted) for wanted in ranges], self.dtype)
        if out.nbytes:
            start = self._start + sum(map(operator.mul, (wanted.start for wanted in ranges), self._strides))
            steps = (wanted.step if len(wanted) > 1 else 0 for wanted in ranges)
            self._fill(out, start, list(map(operator.mul, steps, self._strides)))
        return out[tuple(finish[: len(items)])]

    def __getitems__(self, rows: list[int]) -> list[Any]:
        """For torch's `DataLoader`, which asks for a whole batch in this way."""
        return list(self[rows])

    def _rows(self, rows: NDArray[Any], rest: tuple[Any, ...]) -> NDArray[Any]:
        """Reads each once and in the file's order, and near ones together."""
        import numpy

        if rows.size and rows.dtype.kind not in "iu":
            raise IndexError("a list of rows has only integers")
        # NumPy's own errors.
        numpy.broadcast_to(False, self.shape[:1])[rows := rows.astype(numpy.intp)]
        wanted, places = numpy.unique(rows % max(len(self), 1), return_inverse=True)
        pieces = [self[(slice(0), *rest)]]
        groups = wanted * self._strides[0] // _PIECE
        for near in numpy.split(wanted, numpy.flatnonzero(numpy.diff(groups)) + 1) if rows.size else ():
            pieces.append(self[(slice(near[0], near[-1] + 1), *rest)][near - near[0]])
        found: NDArray[Any] = numpy.concatenate(pieces, dtype=self.dtype)[places.reshape(rows.shape)]
        return found

    def _fill(self, out: NDArray[Any], start: int, steps: list[int]) -> None:
        """Reads elements that lie these numbers of bytes apart along each axis."""
        import numpy

        span = out.itemsize + sum((side - 1) * step for side, step in zip(out.shape, steps, strict=True))
        if span <= _PIECE or out.size == 1:
            piece = bytearray(span)
            with self._lock:
                self._file.seek(start)
                read_exactly(self._file, piece, span)
            out[...] = numpy.ndarray(out.shape, out.dtype, piece, strides=steps)
            return
        step, axis = max((step, axis) for axis, step in enumerate(steps) if out.shape[axis] > 1)
        half = out.shape[axis] // 2
        first, second = numpy.split(out, [half], axis)
        self._fill(first, start, steps)
        self._fill(second, start + half * step, steps)


def open_array(file: Path | Readable, *, base: Base | None = None) -> LazyArray:
    """An array with `shape` and `dtype`, of which indexing reads only the blocks that it needs. Dask takes it too."""
    return LazyArray(file, base)
