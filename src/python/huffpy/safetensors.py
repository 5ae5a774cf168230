"""Reading and writing model.safetensors.huf, with the names that the safetensors package uses."""

import itertools
import json
import math
import numbers
import operator
import os
import pathlib
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from huffpy import _arrays
from huffpy._errors import LimitError, TruncatedError
from huffpy._file import HuffFile
from huffpy._npy import read_exactly
from huffpy._npy_header import MOST_SIDES, extension_type
from huffpy._settings import DEFAULT_LEVEL
from huffpy._types import Base, Level, Path, Readable

__all__: list[str] = ["load_file", "load_folder", "safe_open", "save_file"]

# The safetensors package refuses a longer one too.
_LONGEST_HEADER: int = 100_000_000

# Parsing takes many times a header's length in memory. So beyond the first few pieces, a header may be only this
# many times as long as the compressed bytes that gave it. Real ones reach about 30.
_PIECE: int = 1 << 20
_FREE_PIECES: int = 2
_MOST_EXPANSION: int = 200

_IS_TORCH: dict[str, bool] = {"np": False, "numpy": False, "pt": True, "torch": True, "pytorch": True}

# Each type's name in NumPy, ml_dtypes and torch, and its bytes.
_TYPES: dict[str, tuple[str, int]] = {
    "BOOL": ("bool", 1),
    **{f"U{bits}": (f"uint{bits}", bits // 8) for bits in (8, 16, 32, 64)},
    **{f"I{bits}": (f"int{bits}", bits // 8) for bits in (8, 16, 32, 64)},
    **{f"F{bits}": (f"float{bits}", bits // 8) for bits in (16, 32, 64)},
    "C64": ("complex64", 8),
    "BF16": ("bfloat16", 2),
    "F8_E4M3": ("float8_e4m3fn", 1),
    "F8_E4M3FNUZ": ("float8_e4m3fnuz", 1),
    "F8_E5M2": ("float8_e5m2", 1),
    "F8_E5M2FNUZ": ("float8_e5m2fnuz", 1),
    "F8_E8M0": ("float8_e8m0fnu", 1),
}


class _Entry(NamedTuple):
    dtype: str
    shape: tuple[int, ...]
    # In the original file.
    start: int
    end: int


class safe_open:
    """Reads a header at once, and a tensor's own blocks when that is asked for.

    `framework` is "np" for NumPy arrays or "pt" for torch tensors. `base` is what `--base` named, if anything.
    A file that claims more than `max_size` bytes is refused.
    """

    def __init__(
        self,
        filename: Path | Readable,
        framework: str = "np",
        device: Any = "cpu",
        *,
        base: Base | None = None,
        max_size: int | None = None,
    ) -> None:
        if framework not in _IS_TORCH:
            raise ValueError(f"the framework is 'np' or 'pt', not {framework!r}")
        if device != "cpu" and not _IS_TORCH[framework]:
            raise ValueError(f"NumPy has no device {device!r}")
        self._is_torch: bool = _IS_TORCH[framework]
        self._device: Any = device
        self._lock: threading.Lock = threading.Lock()
        self._file: HuffFile = HuffFile(filename, base=base, max_size=max_size)
        try:
            metadata, entries = _read_header(self._file, max_size, base is not None)
        except BaseException:
            self.close()
            raise
        self._metadata: dict[str, str] | None = metadata
        self._entries: dict[str, _Entry] = entries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def keys(self) -> list[str]:
        return sorted(self._entries)

    def offset_keys(self) -> list[str]:
        """The names in the order of the file, which is the fastest to read."""
        return sorted(self._entries, key=lambda name: self._entries[name].start)

    def metadata(self) -> dict[str, str] | None:
        return self._metadata

    def get_tensor(self, name: str) -> Any:
        return self._read(self._entries[name])

    def get_slice(self, name: str) -> "_Slice":
        """A tensor that is not read until it is indexed. Only the rows that its first index names are read."""
        return _Slice(self, self._entries[name])

    def _read(self, entry: _Entry) -> Any:
        if entry.dtype not in _TYPES:
            raise ValueError(f"tensors of the type {entry.dtype} cannot be read")
        name, itemsize = _TYPES[entry.dtype]
        length = entry.end - entry.start
        if self._is_torch:
            import torch

            # torch takes no empty buffer.
            memory: Any = bytearray(max(length, itemsize))
            tensor = torch.frombuffer(memory, dtype=getattr(torch, name))[: length // itemsize].reshape(entry.shape)
            memory = memoryview(memory)[:length]
        else:
            import numpy

            is_extension = name.startswith(("bfloat", "float8"))
            dtype = extension_type(name, itemsize) if is_extension else numpy.dtype(name).newbyteorder("<")
            memory = tensor = numpy.empty(entry.shape, dtype)
        with self._lock:
            if self._file.tell() != entry.start:
                self._file.seek(entry.start)
            read_exactly(self._file, memory, length)
        return tensor.to(self._device) if self._is_torch else tensor


class _Slice:
    def __init__(self, file: safe_open, entry: _Entry) -> None:
        self._file: safe_open = file
        self._entry: _Entry = entry

    def get_shape(self) -> list[int]:
        return list(self._entry.shape)

    def get_dtype(self) -> str:
        return self._entry.dtype

    def __getitem__(self, index: Any) -> Any:
        entry, indexes = self._entry, index if isinstance(index, tuple) else (index,)
        first = indexes[0] if indexes and entry.shape else None
        if isinstance(first, numbers.Integral) and not isinstance(first, bool):
            at, row = range(entry.shape[0])[operator.index(first)], (entry.end - entry.start) // entry.shape[0]
            entry = _Entry(entry.dtype, (1, *entry.shape[1:]), entry.start + at * row, entry.start + (at + 1) * row)
            indexes = (0, *indexes[1:])
        elif indexes and isinstance(indexes[0], slice) and entry.shape and entry.shape[0]:
            rows, row = range(entry.shape[0])[indexes[0]], (entry.end - entry.start) // entry.shape[0]
            if rows and rows.step > 0:
                shape = (rows.stop - rows.start, *entry.shape[1:])
                entry = _Entry(entry.dtype, shape, entry.start + rows.start * row, entry.start + rows.stop * row)
                indexes = (slice(None, None, rows.step), *indexes[1:])
        return self._file._read(entry)[indexes]


def _read_header(
    file: HuffFile, max_size: int | None, has_base: bool
) -> tuple[dict[str, str] | None, dict[str, _Entry]]:
    length = int.from_bytes(file.read(8), "little")
    if not 0 < length <= _LONGEST_HEADER:
        raise ValueError("the original is not a safetensors file")
    text = bytearray()
    while len(text) < length:
        if not (piece := file.read(min(_PIECE, length - len(text)))):
            raise TruncatedError("the file ends inside its safetensors header")
        text += piece
        # With a base, a real header can take next to no bytes.
        most = _FREE_PIECES * _PIECE + _MOST_EXPANSION * file._reading().raw.decoder.consumed()
        if len(text) > most and not has_base:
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


def _entry(name: str, value: dict[str, Any], offset: int) -> _Entry:
    dtype, shape, (start, end) = value["dtype"], tuple(value["shape"]), value["data_offsets"]
    if len(shape) > MOST_SIDES:
        raise ValueError(f"the shape of {name!r} has {len(shape)} sides")
    are_counts = all(type(number) is int and 0 <= number < 1 << 62 for number in (*shape, start, end))
    if not are_counts or end < start or (dtype in _TYPES and end - start != math.prod(shape) * _TYPES[dtype][1]):
        raise ValueError(f"the shape of {name!r} does not suit its offsets")
    return _Entry(dtype, shape, offset + start, offset + end)


def load_file(
    filename: Path | Readable,
    framework: str = "np",
    device: Any = "cpu",
    *,
    base: Base | None = None,
    max_size: int | None = None,
) -> dict[str, Any]:
    """Every tensor by its name. The arguments are those of `safe_open`."""
    with safe_open(filename, framework, device, base=base, max_size=max_size) as file:
        return {name: file.get_tensor(name) for name in file.offset_keys()}


def load_folder(folder: Path, framework: str = "pt", device: Any = "cpu") -> dict[str, Any]:
    """The state dict of a model's folder, in which model.safetensors or each of its shards has been compressed."""
    path, tensors = pathlib.Path(os.fsdecode(folder)), dict[str, Any]()
    index, shards = path / "model.safetensors.index.json", {"": "model.safetensors"}
    if index.exists():
        shards = json.loads(index.read_bytes())["weight_map"]
    elif (packed := index.with_suffix(".json.huf")).exists():
        with HuffFile(packed, max_size=_LONGEST_HEADER) as file:
            shards = json.load(file)["weight_map"]
    for shard in sorted(set(shards.values())):
        if pathlib.Path(shard).name != shard:
            raise ValueError(f"the index names the shard {shard!r}, which is not in its folder")
        tensors |= load_file(path / f"{shard}.huf", framework, device)
    if missing := sorted(shards.keys() - tensors.keys() - {""}):
        raise ValueError(f"the index names the tensor {missing[0]!r}, which no shard has")
    return tensors


def save_file(
    tensors: Mapping[str, Any],
    filename: Path,
    metadata: Mapping[str, str] | None = None,
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 2,
    base: Base | None = None,
    verify: bool = False,
) -> None:
    """Writes arrays or torch tensors without copying them. The path takes the file only when that is complete."""
    if not all(isinstance(text, str) for text in (*tensors, *(metadata or {}), *(metadata or {}).values())):
        raise TypeError("the tensors' names and the metadata must be strings")
    if "__metadata__" in tensors:
        raise ValueError("no tensor can have the name '__metadata__'")
    codes = {name: code for code, (name, _) in _TYPES.items()}
    header: dict[str, Any] = {} if metadata is None else {"__metadata__": dict(metadata)}
    arrays, end = {name: _arrays.view(tensor) for name, tensor in tensors.items()}, 0
    # With the widest first, each starts at a multiple of its width.
    names = sorted(arrays, key=lambda name: (-arrays[name].itemsize, name))
    for name in names:
        array = arrays[name]
        if isinstance(array, memoryview) or array.dtype.str[0] == ">" or _arrays.type_name(tensors[name]) not in codes:
            raise TypeError(f"a safetensors file cannot hold the type of {name!r}")
        offsets = [end, end := end + array.nbytes]
        header[name] = {"dtype": codes[_arrays.type_name(tensors[name])], "shape": array.shape, "data_offsets": offsets}
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)
    with HuffFile(filename, "w", level=level, threads=threads, base=base, atomic=True, verify=verify) as file:
        file.write(len(text).to_bytes(8, "little") + text)
        for name in names:
            file.write(arrays[name])
