"""The codec for Zarr's format 3, and checking a store."""

import asyncio
import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from zarr.abc.codec import BytesBytesCodec

from huffpy import _arrays, _native
from huffpy._errors import LimitError
from huffpy._memory import compress_as
from huffpy._settings import DEFAULT_LEVEL, level_number
from huffpy._store import verify
from huffpy._types import Level

__all__: list[str] = ["HuffCodec", "verify"]

# A shorter chunk is coded in less time than it takes to hand it to a thread.
_WORTH_A_THREAD: int = 256 << 10
_FIRST_BEST_LEVEL: int = 7


def _elements(spec: Any) -> tuple[Any, int | None]:
    """A chunk's NumPy type, and its bytes unless the elements vary in length."""
    # Zarr 3.0 has NumPy's own types.
    dtype = spec.dtype.to_native_dtype() if hasattr(spec.dtype, "to_native_dtype") else spec.dtype
    return dtype, None if dtype.hasobject else math.prod(spec.shape) * dtype.itemsize


def _most(length: int | None) -> int | None:
    """The most bytes that a chunk can bring. Codecs before this one may add a checksum or an index."""
    return None if length is None else length + length // 8 + 1024


@dataclass(frozen=True)
class HuffCodec(BytesBytesCodec):
    """`compressors={"name": "huff"}`, or `HuffCodec(level="best")`. Each chunk is an ordinary .huf file."""

    is_fixed_size: ClassVar[bool] = False  # type: ignore[misc]

    level: int

    def __init__(self, level: Level = DEFAULT_LEVEL) -> None:
        object.__setattr__(self, "level", level_number(level))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if data["name"] != "huff":
            raise ValueError(f"this is the codec 'huff', not {data['name']!r}")
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "huff", "configuration": {"level": self.level}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("a compressed chunk has no fixed size")

    def _encode_sync(self, chunk: Any, spec: Any) -> Any:
        data, (dtype, length) = chunk.as_numpy_array(), _elements(spec)
        if (most := _most(length)) is not None and data.nbytes > most:
            raise ValueError(
                f"the codecs before huff turn a chunk of {length} bytes into {data.nbytes}, "
                "which would be refused as too long when it is read; put huff before them"
            )
        # The bytes codec writes little-endian numbers unless it is told otherwise.
        layout = _arrays.layout(dtype.newbyteorder("<"), spec.shape) if data.nbytes == length else None
        return spec.prototype.buffer.from_bytes(compress_as(data, layout, self.level))

    def _decode_sync(self, chunk: Any, spec: Any) -> Any:
        _, length = _elements(spec)
        try:
            original = _native.decompress(chunk.as_numpy_array(), _most(length), 1, None)
        except LimitError:
            raise LimitError(f"a stored chunk is longer than the {length} bytes that it can have") from None
        return spec.prototype.buffer.from_bytes(original)

    async def _encode_single(self, chunk: Any, spec: Any) -> Any:
        if len(chunk) < _WORTH_A_THREAD and self.level < _FIRST_BEST_LEVEL:
            return self._encode_sync(chunk, spec)
        return await asyncio.to_thread(self._encode_sync, chunk, spec)

    async def _decode_single(self, chunk: Any, spec: Any) -> Any:
        if (_elements(spec)[1] or len(chunk)) < _WORTH_A_THREAD:
            return self._decode_sync(chunk, spec)
        return await asyncio.to_thread(self._decode_sync, chunk, spec)
