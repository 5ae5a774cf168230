"""The codec for numcodecs, and so for Zarr's format 2."""

from typing import Any, ClassVar

from numcodecs.abc import Codec

from huffpy import _arrays
from huffpy._errors import DamagedError
from huffpy._memory import compress, decompress, decompress_into
from huffpy._settings import DEFAULT_LEVEL, level_number
from huffpy._types import Data, Level

__all__: list[str] = ["Huff"]


def _in_memory_order(buffer: Data) -> Any:
    """numcodecs takes a Fortran array as it lies in memory."""
    array = _arrays.view(buffer)
    return array.T if getattr(array, "flags", None) and array.flags.fnc else array


class Huff(Codec):
    """`numcodecs.get_codec({"id": "huff", "level": 3})`. Each chunk is an ordinary .huf file."""

    codec_id: ClassVar[str] = "huff"

    def __init__(self, level: Level = DEFAULT_LEVEL) -> None:
        self.level: int = level_number(level)

    def encode(self, buf: Data) -> bytes:
        return compress(_in_memory_order(buf), level=self.level)

    def decode(self, buf: Data, out: Data | None = None) -> Data:
        if out is None:
            return decompress(buf)
        room = _in_memory_order(out)
        if (length := decompress_into(buf, room)) != room.nbytes:
            raise DamagedError(f"the chunk has {length} bytes, where {room.nbytes} were expected")
        return out
