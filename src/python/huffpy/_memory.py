"""Compressing and decompressing in memory."""

from __future__ import annotations

import io

from huffpy import _arrays, _native, _warnings
from huffpy._base import OpenBase
from huffpy._settings import DEFAULT_LEVEL, check_counts, level_number

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any

    from huffpy._types import Base, Data, Level, Readable


def compress(
    data: Data, *, level: Level = DEFAULT_LEVEL, threads: int = 1, base: Base | None = None, verify: bool = False
) -> bytes:
    """Compresses a buffer, or an array's bytes in C order. The result does not record their type or shape.

    `level` is one of the command's numbers, "fast" or "best". `threads=0` means the cores, up to 8. `base` is
    an earlier version, as a path, a file or a buffer, which decompressing then needs too. With `verify`, each
    block is decoded before it is written.
    """
    check_counts(threads)
    array = data if type(data) is bytes else _arrays.view(data)
    layout = None if type(data) is bytes else _arrays.layout_of(array)
    if base is None:
        return compress_as(array, layout, level_number(level), threads, None, verify)
    with OpenBase(base) as file:
        return compress_as(array, layout, level_number(level), threads, file, verify)


def compress_as(
    array: Any,
    layout: _native.Layout | None,
    level: int,
    threads: int = 1,
    base: Readable | None = None,
    verify: bool = False,
) -> bytes:
    """Compresses `bytes` or a view, with this advice."""
    output = io.BytesIO()
    encoder = _native.Encoder(output.write, level, threads, base, layout, verify)
    for piece in (array,) if type(array) is bytes else _arrays.pieces(array):
        encoder.write(piece)
    encoder.flush(True)
    _warnings.pass_on(encoder)
    return output.getvalue()


def decompress(data: Data, *, max_size: int | None = None, threads: int = 1, base: Base | None = None) -> bytes:
    """Decompresses every frame. 15 bytes can stand for a mebibyte, so give `max_size` for untrusted data."""
    check_counts(threads, max_size)
    if base is None:
        return _native.decompress(data, max_size, threads, None)
    with OpenBase(base) as file:
        return _native.decompress(data, max_size, threads, file)


def decompress_into(data: Data, out: Data, *, threads: int = 1, base: Base | None = None) -> int:
    """Decompresses into the start of a writable buffer or array in C order, and returns the number of bytes.

    After an error, the contents of `out` are arbitrary.
    """
    check_counts(threads)
    out = _arrays.own_view(out)
    if base is None:
        return _native.decompress_into(data, out, threads, None)
    with OpenBase(base) as file:
        return _native.decompress_into(data, out, threads, file)
