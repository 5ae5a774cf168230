"""The header of a .npy file: an array's type, shape and order."""

from __future__ import annotations

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MAGIC: bytes = b"\x93NUMPY"
_ALIGNMENT: int = 64

# For each version of the format, the bytes of the header's length, and its encoding.
_VERSIONS: dict[int, tuple[int, str]] = {1: (2, "latin1"), 2: (4, "latin1"), 3: (4, "utf8")}

# A longer header could take very long to parse.
_LONGEST_HEADER: int = 1 << 20

# NumPy's limit.
MOST_SIDES: int = 64

# The format has no name for types such as bfloat16. They are saved as plain bytes, as NumPy does, and named in a
# comment that NumPy passes over: one name for each field of plain bytes, with ">" if big-endian, or "-" for none.
_EXTENSION_NOTE: str = " # ml_dtypes."

# A string, which stays, or the L with which Python 2 ended a long number.
_STRING_OR_LONG: str = r"""('(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+")|(?<=\d)L"""


def _map_fields(dtype: Any, convert: Callable[[Any], Any]) -> Any:
    """The same type, with each of its innermost types converted."""
    import numpy

    if dtype.subdtype is not None:
        return numpy.dtype((_map_fields(dtype.base, convert), dtype.shape))
    if dtype.names is None:
        return convert(dtype)
    fields = [dtype.fields[name] for name in dtype.names]
    return numpy.dtype(
        {
            "names": dtype.names,
            "formats": [_map_fields(field[0], convert) for field in fields],
            "offsets": [field[1] for field in fields],
            "titles": [field[2] if len(field) > 2 else None for field in fields],
            "itemsize": dtype.itemsize,
        }
    )


def write(dtype: Any, shape: tuple[int, ...], is_fortran: bool) -> bytes:
    """Refuses a type that would not be read back as itself."""
    import io

    import numpy

    names = []

    def as_bytes(inner: Any) -> Any:
        if getattr(inner.type, "__module__", None) == "ml_dtypes":
            names.append(">" * (inner.str[0] == ">") + inner.type.__name__)
            return numpy.dtype(f"V{inner.itemsize}")
        if inner.kind == "V":
            names.append("-")
        return inner

    try:
        descr = numpy.lib.format.dtype_to_descr(_map_fields(dtype, as_bytes))
        text = repr({"descr": descr, "fortran_order": is_fortran, "shape": shape})
        if set(names) - {"-"}:
            text += _EXTENSION_NOTE + ",".join(names)
        header = _framed(text)
        if read(io.BytesIO(header).read)[0] != dtype:
            raise ValueError("it would be loaded as another")
    except (ValueError, TypeError) as error:
        raise TypeError(f"a .npy file cannot hold the type {dtype!r}; convert the array to one of NumPy's") from error
    return header


def _framed(text: str) -> bytes:
    version = 3 if not text.isascii() else 2 if len(text) + _ALIGNMENT >= 1 << 16 else 1
    width, encoding = _VERSIONS[version]
    start, encoded = _MAGIC + bytes([version, 0]), text.encode(encoding)
    encoded += b" " * (-(len(start) + width + len(encoded) + 1) % _ALIGNMENT) + b"\n"
    return start + len(encoded).to_bytes(width, "little") + encoded


def read(take: Callable[[int], bytes]) -> tuple[Any, tuple[int, ...], bool, int]:
    """The type, the shape, whether the order is Fortran's, and the header's length."""
    import ast
    import re

    import numpy

    start = take(len(_MAGIC) + 2)
    if start[:-2] != _MAGIC or start[-2] not in _VERSIONS:
        raise ValueError("the original is not a .npy file of version 1, 2 or 3")
    width, encoding = _VERSIONS[start[-2]]
    length = int.from_bytes(take(width), "little")
    if length > _LONGEST_HEADER:
        raise ValueError(f"a .npy header of {length} bytes is too long")
    try:
        text = take(length).decode(encoding)
        header = ast.literal_eval(re.sub(_STRING_OR_LONG, r"\1", text) if "L" in text else text)
        dtype, shape = numpy.lib.format.descr_to_dtype(header["descr"]), tuple(header["shape"])
        is_fortran = header["fortran_order"]
        are_sides = len(shape) <= MOST_SIDES and all(type(side) is int and side >= 0 for side in shape)
        if not isinstance(is_fortran, bool) or not are_sides:
            raise ValueError("an impossible order or shape")
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"the .npy header is malformed: {error}") from error
    if dtype.hasobject:
        raise ValueError("the file holds pickled objects, which are never loaded")
    if (note := text.rpartition("}")[2]).startswith(_EXTENSION_NOTE):
        names = iter(note.removeprefix(_EXTENSION_NOTE).strip().split(","))

        def as_named(inner: Any) -> Any:
            if inner.kind != "V" or (name := next(names, "-")) == "-":
                return inner
            found = extension_type(name.removeprefix(">"), inner.itemsize)
            return found.newbyteorder(">") if name.startswith(">") else found

        dtype = _map_fields(dtype, as_named)
    return dtype, shape, is_fortran, len(start) + width + length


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
