"""An array as an ordinary .npy file inside a .huf file."""

from __future__ import annotations

import os
import stat

from huffpy import _arrays
from huffpy._errors import TruncatedError
from huffpy._file import HuffFile, check_is_not_base
from huffpy._settings import DEFAULT_LEVEL, OpenBase

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from numpy.typing import ArrayLike, NDArray

    from huffpy._types import Base, Level, Path, Readable, Writable

_MAGIC: bytes = b"\x93NUMPY"
_ALIGNMENT: int = 64

# For each version of the format, the bytes of the header's length, and its encoding.
_VERSIONS: dict[int, tuple[int, str]] = {1: (2, "latin1"), 2: (4, "latin1"), 3: (4, "utf8")}

# A longer header could take very long to parse.
_LONGEST_HEADER: int = 1 << 20

# The format has no name for types such as bfloat16. They are saved as plain bytes, as NumPy does, and
# named in a comment that NumPy passes over.
_EXTENSION_NOTE: str = " # ml_dtypes."


def _header(array: NDArray[Any], is_fortran: bool) -> bytes:
    import numpy

    dtype, is_extension = array.dtype, array.dtype.isbuiltin == 2
    descr = f"|V{dtype.itemsize}" if is_extension else numpy.lib.format.dtype_to_descr(dtype)
    text = repr({"descr": descr, "fortran_order": is_fortran, "shape": array.shape})
    if dtype.type.__module__ == "ml_dtypes":
        text += _EXTENSION_NOTE + dtype.name
    version = 3 if not text.isascii() else 2 if len(text) + _ALIGNMENT >= 1 << 16 else 1
    width, encoding = _VERSIONS[version]
    start, encoded = _MAGIC + bytes([version, 0]), text.encode(encoding)
    encoded += b" " * (-(len(start) + width + len(encoded) + 1) % _ALIGNMENT) + b"\n"
    return start + len(encoded).to_bytes(width, "little") + encoded


def save(
    file: Path | Writable,
    array: ArrayLike,
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 0,
    base: Base | None = None,
) -> None:
    """Saves an array with its type, shape and order. A path takes the file only when that is complete."""
    import numpy

    array = _arrays.view(numpy.asarray(array))
    is_fortran = bool(numpy.isfortran(array))
    header = _header(numpy.asarray(array), is_fortran)
    in_order = numpy.transpose(array) if is_fortran else numpy.asarray(array)
    layout = _arrays.layout(in_order.dtype, in_order.shape, len(header))
    opened = OpenBase(base)

    def write(output: Path | Writable) -> None:
        with HuffFile(output, "w", level=level, threads=threads, base=opened.file, _layout=layout) as compressed:
            compressed.write(header)
            compressed.write(in_order)

    with opened:
        if isinstance(file, str | bytes | os.PathLike):
            check_is_not_base(file, opened)
            _replace(os.fsdecode(file), write)
        else:
            write(file)


def _replace(name: str, write: Callable[[Path | Writable], None]) -> None:
    """Has a draft written beside the file, and then gives it that name. A link is written through."""
    import pathlib

    try:
        older = pathlib.Path(name).stat()
    except FileNotFoundError:
        older = None
    if older is not None and not stat.S_ISREG(older.st_mode):
        write(name)
        return
    target = pathlib.Path(name).resolve()
    draft = target.with_name(f".huff-{os.urandom(8).hex()}.tmp")
    mode = 0o666 if older is None else stat.S_IMODE(older.st_mode)
    try:
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as output:
            write(output)
            if older is not None:
                # The older file must not give way to one that a power cut could still lose.
                output.flush()
                os.fsync(output.fileno())
                draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def load(file: Path | Readable, *, max_size: int | None = None, base: Base | None = None) -> NDArray[Any]:
    """Loads what `save` wrote, or any compressed .npy file. It never unpickles, so objects are refused."""
    import numpy

    with HuffFile(file, max_size=max_size, base=base) as source:
        dtype, shape, is_fortran = _read_header(source)
        array = numpy.ndarray(shape, dtype, order="F" if is_fortran else "C")
        read_exactly(source, array.T if is_fortran else array, array.nbytes)
        # This reads the frame's end, and so notices a cut there.
        source.peek()
    return array


def read_exactly(source: HuffFile, out: object, length: int) -> None:
    if source.readinto(out) != length:
        raise TruncatedError("the file ends before the array that its header describes")


def _read_header(source: HuffFile) -> tuple[Any, tuple[int, ...], bool]:
    import ast

    import numpy

    start = source.read(len(_MAGIC) + 2)
    if start[:-2] != _MAGIC or start[-2] not in _VERSIONS:
        raise ValueError("the original is not a .npy file of version 1, 2 or 3")
    width, encoding = _VERSIONS[start[-2]]
    length = int.from_bytes(source.read(width), "little")
    if length > _LONGEST_HEADER:
        raise ValueError(f"a .npy header of {length} bytes is too long")
    try:
        text = source.read(length).decode(encoding)
        header = ast.literal_eval(text)
        dtype, shape = numpy.lib.format.descr_to_dtype(header["descr"]), tuple(header["shape"])
        is_fortran = header["fortran_order"]
        if not isinstance(is_fortran, bool) or not all(type(side) is int and side >= 0 for side in shape):
            raise ValueError("an impossible order or shape")
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"the .npy header is malformed: {error}") from error
    if dtype.hasobject:
        raise ValueError("the file holds pickled objects, which are never loaded")
    if (note := text.rpartition("}")[2]).startswith(_EXTENSION_NOTE):
        dtype = extension_type(note.removeprefix(_EXTENSION_NOTE).strip(), dtype.itemsize)
    return dtype, shape, is_fortran


def extension_type(name: str, itemsize: int) -> Any:
    """The NumPy type that ml_dtypes has under this name."""
    import numpy

    try:
        import ml_dtypes
    except ImportError as error:
        raise ImportError(f"NumPy needs the ml_dtypes package for the type {name}") from error
    found = getattr(ml_dtypes, name, None)
    if not (isinstance(found, type) and issubclass(found, numpy.generic)) or numpy.dtype(found).itemsize != itemsize:
        raise ValueError(f"ml_dtypes has no type {name!r} of {itemsize} bytes")
    return numpy.dtype(found)
