"""The header of a safetensors file: each tensor's type, shape and place."""

import itertools
import json
import math
from typing import Any, NamedTuple

from huffpy._errors import LimitError, TruncatedError
from huffpy._file import HuffFile
from huffpy._npy_header import MOST_SIDES

# The safetensors package refuses a longer one too.
LONGEST_HEADER: int = 100_000_000

# Parsing takes many times a header's length in memory. So beyond the first few pieces, a header may be only this
# many times as long as the compressed bytes that gave it. A real one may be far more regular than that, so
# the free pieces hold over 100,000 tensors.
_PIECE: int = 1 << 20
_FREE_PIECES: int = 16
_MOST_EXPANSION: int = 200

# Each type's name in NumPy, ml_dtypes and torch, and its bits.
TYPES: dict[str, tuple[str, int]] = {
    "BOOL": ("bool", 8),
    **{f"U{bits}": (f"uint{bits}", bits) for bits in (8, 16, 32, 64)},
    **{f"I{bits}": (f"int{bits}", bits) for bits in (8, 16, 32, 64)},
    **{f"F{bits}": (f"float{bits}", bits) for bits in (16, 32, 64)},
    "C64": ("complex64", 64),
    "BF16": ("bfloat16", 16),
    "F8_E4M3": ("float8_e4m3fn", 8),
    "F8_E4M3FNUZ": ("float8_e4m3fnuz", 8),
    "F8_E5M2": ("float8_e5m2", 8),
    "F8_E5M2FNUZ": ("float8_e5m2fnuz", 8),
    "F8_E8M0": ("float8_e8m0fnu", 8),
    # ml_dtypes has a byte for each of these. torch packs two into one, as the file does, and adds "_x2" to the name.
    "F4": ("float4_e2m1fn", 4),
}


class Entry(NamedTuple):
    dtype: str
    shape: tuple[int, ...]
    # In the original file.
    start: int
    end: int


def read_header(file: Any, max_size: int | None, has_base: bool) -> tuple[dict[str, str] | None, dict[str, Entry]]:
    length = int.from_bytes(file.read(8), "little")
    if not 0 < length <= LONGEST_HEADER:
        raise ValueError("the original is not a safetensors file")
    text = bytearray()
    while len(text) < length:
        if not (piece := file.read(min(_PIECE, length - len(text)))):
            raise TruncatedError("the file ends inside its safetensors header")
        text += piece
        # With a base, a real header can take next to no bytes.
        consumed = file._reading().raw.decoder.consumed() if isinstance(file, HuffFile) else len(text)
        if len(text) > _FREE_PIECES * _PIECE + _MOST_EXPANSION * consumed and not has_base:
            raise ValueError(f"the safetensors header claims {length} bytes, which is too long for so short a file")
    try:
        header = json.loads(text.rstrip(b"\0"))
        metadata = header.pop("__metadata__", None)
        entries = {name: _entry(name, value, 8 + length) for name, value in header.items()}
        in_order = sorted((entry.start, entry.end, name) for name, entry in entries.items())
        for (_, end, earlier), (start, _, later) in itertools.pairwise(in_order):
            if start < end:
                raise ValueError(f"the tensors {earlier!r} and {later!r} overlap")
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(f"the safetensors header is malformed: {error}") from error
    if max_size is not None and any(entry.end > max_size for entry in entries.values()):
        raise LimitError(f"the header describes tensors that are longer than the limit of {max_size} bytes")
    return metadata, entries


def _entry(name: str, value: dict[str, Any], offset: int) -> Entry:
    dtype, shape, (start, end) = value["dtype"], tuple(value["shape"]), value["data_offsets"]
    if len(shape) > MOST_SIDES:
        raise ValueError(f"the shape of {name!r} has {len(shape)} sides")
    are_counts = all(type(number) is int and 0 <= number < 1 << 62 for number in (*shape, start, end))
    if not are_counts or end < start or (dtype in TYPES and 8 * (end - start) != math.prod(shape) * TYPES[dtype][1]):
        raise ValueError(f"the shape of {name!r} does not suit its offsets")
    return Entry(dtype, shape, offset + start, offset + end)
