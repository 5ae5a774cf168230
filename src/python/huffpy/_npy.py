"""An array as an ordinary .npy file inside a .huf file."""

from __future__ import annotations

import os

from huffpy import _arrays, _npy_header
from huffpy._base import OpenBase
from huffpy._errors import LimitError, TruncatedError
from huffpy._file import HuffFile, check_is_file
from huffpy._reader import SparingReader
from huffpy._settings import DEFAULT_LEVEL, check_counts

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

    from numpy.typing import ArrayLike, NDArray

    from huffpy._types import Base, Level, Path, Readable, Writable


def save(
    file: Path | Writable,
    array: ArrayLike,
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 0,
    base: Base | None = None,
    verify: bool = False,
) -> None:
    """Saves an array with its type, shape and order. A path takes the file only when that is complete.

    What could not be loaded as it is, such as objects or masked values, is refused.
    """
    import numpy

    whole = _arrays.as_array(array)
    if (name := _arrays.type_name(array, whole)) != whole.dtype.name:
        whole = whole.view(_npy_header.extension_type(name, whole.itemsize))
    is_fortran = bool(numpy.isfortran(whole))
    header = _npy_header.write(whole.dtype, whole.shape, is_fortran)
    in_order = whole.T if is_fortran else whole
    layout = _arrays.layout(in_order.dtype, in_order.shape, len(header))
    atomic = isinstance(file, str | bytes | os.PathLike)
    with HuffFile(
        file,
        "w",
        level=level,
        threads=threads,
        base=base,
        atomic=atomic,
        verify=verify,
        _layout=layout,
        _is_fortran=is_fortran,
    ) as compressed:
        compressed.write(header)
        compressed.write(in_order)


def load(file: Path | Readable, *, max_size: int | None = None, base: Base | None = None) -> NDArray[Any]:
    """Loads what `save` wrote, or any compressed .npy file. It never unpickles, so objects are refused.

    A file object is left at the end of the array, where another may start.
    """
    if isinstance(file, str | bytes | os.PathLike):
        with HuffFile(file, max_size=max_size, base=base) as whole:
            array = _read_array(whole, max_size)
            # This reads the frame's end, and so notices a cut there.
            whole.peek()
        return array
    check_counts(0, max_size)
    check_is_file(file, "read")
    with OpenBase(base) as opened:
        source = SparingReader(file, max_size, opened)
        array = _read_array(source, max_size)
        source.end_frame()
    return array


def _read_array(source: HuffFile | SparingReader, max_size: int | None) -> NDArray[Any]:
    import math

    import numpy

    dtype, shape, is_fortran, start = _npy_header.read(source.read)
    if max_size is not None and start + math.prod(shape) * dtype.itemsize > max_size:
        raise LimitError(f"the header describes an array that is longer than the limit of {max_size} bytes")
    array = numpy.ndarray(shape, dtype, order="F" if is_fortran else "C")
    if array.nbytes:
        read_exactly(source, array.ravel("K").view("u1"), array.nbytes)
    return array


def read_exactly(source: HuffFile | SparingReader, out: object, length: int) -> None:
    if source.readinto(out) != length:
        raise TruncatedError("the file ends before the array that its header describes")
