"""The codec for numcodecs, and so for Zarr's format 2."""

from typing import ClassVar

from numcodecs.abc import Codec

from huffpy import _arrays
from huffpy._errors import DamagedError
from huffpy._memory import compress, decompress, decompress_into
from huffpy._settings import DEFAULT_LEVEL, level_number
from huffpy._types import Data, Level

__all__: list[str] = ["Huff"]


class Huff(Codec):
    """`numcodecs.get_codec({"id": "huff", "level": 3})`. Each chunk is an ordinary .huf file."""

    codec_id: ClassVar[str] = "huff"

    def __init__(self, level: Level = DEFAULT_LEVEL) -> None:
        self.level: int = level_number(level)

    def encode(self, buf: Data) -> bytes:
        # numcodecs takes a Fortran array as it lies in memory.
        return compress(_arrays.in_memory_order(_arrays.view(buf)), level=self.level)

    def decode(self, buf: Data, out: Data | None = None) -> Data:
        if out is None:
            return decompress(buf)
        target = _arrays.in_memory_order(_arrays.own_view(out))
        if (length := decompress_into(buf, target)) != target.nbytes:
            raise DamagedError(f"the chunk has {length} bytes, where {target.nbytes} were expected")
        return out
