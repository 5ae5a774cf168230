"""Any buffer or array as bytes in C order, and its type and shape as advice for the coder."""

from __future__ import annotations

import sys

from huffpy._native import Layout

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

# A strided array is copied in pieces of about this many bytes.
_PIECE: int = 1 << 20

# The coder has no use for a longer element.
_LONGEST_ELEMENT: int = 255

_MOST_LAYOUTS: int = 256
_OBJECTS: str = "an array of objects holds only pointers to them; convert it to a type of fixed size"
_layouts: dict[object, Layout | None] = {}


def view(data: Any) -> Any:
    """A NumPy array or a memoryview, without a copy. Pointers to objects and masked values are refused."""
    numpy = sys.modules.get("numpy")
    if is_tensor(data) or (numpy is not None and hasattr(data, "__array__")):
        if numpy is not None and isinstance(data, numpy.generic) and not data.nbytes:
            # As an array, an empty string would have one character.
            return memoryview(b"")
        return as_array(data)
    buffer = memoryview(data)
    # The names of a structure's fields stand between colons.
    if "O" in "".join(buffer.format.split(":")[::2]):
        raise TypeError(_OBJECTS)
    # Pickle wants such a buffer's bytes as they lie in memory.
    return in_memory_order(buffer) if type(data).__name__ == "PickleBuffer" else buffer


def as_array(data: Any) -> Any:
    """Any object as a plain NumPy array. Every writer takes arrays through this, and takes their type from the result.

    The one exception is a tensor of floats that NumPy lacks, which `type_name` names.
    """
    array = _of_tensor(data) if is_tensor(data) else _unmasked(data)
    if array.dtype.hasobject:
        raise TypeError(_OBJECTS)
    return array


def _unmasked(data: Any) -> Any:
    """Objects such as netCDF4's variables show their type and their mask only when they are converted."""
    numpy = sys.modules.get("numpy") or __import__("numpy")
    if type(data) is numpy.ndarray:
        return data
    if isinstance(data, list | tuple) and "numpy.ma" in sys.modules:
        data = [item if isinstance(item, int | float | str | bytes) else _unmasked(item) for item in data]
    array = numpy.asanyarray(data)
    # The mask of a structure has a field of one byte for each of its fields.
    if "numpy.ma" in sys.modules and isinstance(array, numpy.ma.MaskedArray) and 1 in numpy.ma.getmask(array).tobytes():
        raise TypeError("some values are masked, and the file has no mask; write array.filled(value), or the mask too")
    return numpy.asarray(array)


def is_tensor(data: Any) -> bool:
    return isinstance(data, getattr(sys.modules.get("torch"), "Tensor", ()))


def type_name(data: Any, array: Any) -> str:
    """That of the elements of `data`, which has become `array`. NumPy, ml_dtypes and torch spell them alike."""
    return str(data.dtype).removeprefix("torch.") if is_tensor(data) else str(array.dtype.name)


def _of_tensor(tensor: Any) -> Any:
    """A NumPy array on the same memory. Floats that NumPy lacks become integers with the same bits."""
    if tensor.device.type != "cpu":
        raise TypeError(f"the tensor is on the device {tensor.device}; pass tensor.cpu()")
    tensor = tensor.detach().resolve_conj().resolve_neg()
    if type_name(tensor, None).startswith(("bfloat", "float8", "float4", "complex32")):
        tensor = tensor.view(getattr(sys.modules["torch"], f"int{8 * tensor.element_size()}"))
    return tensor.numpy()


def own_view(out: Any) -> Any:
    """A view to write through. Some objects give a fresh copy each time that they are viewed, and are refused."""
    array = view(out)
    if type(array) is not memoryview and array is not out and array.size:
        again = view(out)
        if array.__array_interface__["data"][0] != again.__array_interface__["data"][0]:
            raise TypeError(f"a {type(out).__name__} has no memory to write into; fill an array, and assign that")
    return array


def in_memory_order(array: Any) -> Any:
    """A view whose bytes in C order are those of this one as they lie in memory, if it is in Fortran's order."""
    if type(array) is not memoryview:
        return array.T if array.flags.fnc else array
    if array.c_contiguous or not array.f_contiguous:
        return array
    from pickle import PickleBuffer

    return PickleBuffer(array).raw()


def is_contiguous(array: Any) -> bool:
    return bool(array.c_contiguous if type(array) is memoryview else array.flags.c_contiguous)


def pieces(array: Any) -> Iterable[Any]:
    """Contiguous buffers that hold a view's bytes in C order."""
    if is_contiguous(array):
        return (array,)
    # NumPy copies a structure field by field, and would leave stray memory in its padding.
    is_structure = type(array) is not memoryview and array.dtype.names is not None
    return _copies(array.view(f"V{array.itemsize}") if is_structure else array)


def _copies(array: Any) -> Iterator[bytes]:
    if array.nbytes <= _PIECE or type(array) is memoryview:
        yield array.tobytes()
        return
    row = array.nbytes // len(array)
    if row > _PIECE and array.ndim > 1:
        for part in array:
            yield from _copies(part)
    else:
        step = max(1, _PIECE // row)
        for start in range(0, len(array), step):
            yield array[start : start + step].tobytes()


def little_endian_pieces(array: Any) -> Iterable[Any]:
    """The same for an array of plain numbers, with the least significant byte first."""
    if array.dtype.str[0] != ">":
        return pieces(array)
    numpy = sys.modules["numpy"]
    return (numpy.frombuffer(piece, array.dtype).byteswap() for piece in _copies(array))


def layout_of(array: Any) -> Layout | None:
    """That of a view. Single bytes in one dimension could be anything, so they have none."""
    if type(array) is not memoryview:
        return layout(array.dtype, array.shape)
    if array.format.lstrip("@=") not in tuple("hHiIlLqQefd"):
        return None
    return Layout([(array.itemsize, array.format[-1] in "efd", sys.byteorder == "big")], array.shape or (), 0)


def layout(dtype: Any, shape: tuple[int, ...], start: int = 0) -> Layout | None:
    """That of a NumPy array in C order, which starts at this offset."""
    key = (dtype, shape, start)
    try:
        return _layouts[key]
    except KeyError:
        fields = _fields(dtype) if dtype.itemsize <= _LONGEST_ELEMENT else []
        is_known = dtype.kind not in "SU" and fields and (dtype.itemsize > 1 or len(shape) > 1)
        is_opaque = dtype.kind == "V" and dtype.names is None and dtype.isbuiltin != 2
        result = Layout(fields, shape, start) if is_known and not is_opaque else None
        if len(_layouts) >= _MOST_LAYOUTS:
            _layouts.clear()
        _layouts[key] = result
        return result


def _fields(dtype: Any) -> list[tuple[int, bool, bool]]:
    """Each number's width, whether it may be a float, and whether it is big-endian."""
    byte, is_big = (1, False, False), dtype.str[0] == ">"
    if dtype.subdtype is not None:
        inner = dtype.subdtype[0]
        return _fields(inner) * int(dtype.itemsize // max(1, inner.itemsize))
    if dtype.names is not None:
        fields, end = [], 0
        for inner, offset, *_ in sorted((dtype.fields[name] for name in dtype.names), key=lambda field: field[1]):
            if offset >= end:
                fields += [byte] * (offset - end) + _fields(inner)
                end = offset + inner.itemsize
        return fields + [byte] * (dtype.itemsize - end)
    if dtype.kind == "c":
        return [(dtype.itemsize // 2, True, is_big)] * 2
    # Types that other libraries add, such as bfloat16, are nearly all floats.
    if dtype.kind in "biufmM" or (dtype.isbuiltin == 2 and dtype.itemsize <= 16):
        return [(dtype.itemsize, dtype.kind not in "biumM", is_big)]
    return [byte] * int(dtype.itemsize)
