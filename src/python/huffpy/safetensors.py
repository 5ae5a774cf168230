"""Reading and writing model.safetensors.huf, with the names that the safetensors package uses."""

import json
import math
import numbers
import operator
import os
import pathlib
import threading
from collections.abc import Iterable, Mapping
from typing import Any, Self

from huffpy import _arrays, _warnings
from huffpy._file import HuffFile
from huffpy._npy import read_exactly
from huffpy._npy_header import extension_type
from huffpy._settings import DEFAULT_LEVEL
from huffpy._tensor_header import LONGEST_HEADER, TYPES, Entry, read_header
from huffpy._types import Base, Level, Path, Readable, Writable

__all__: list[str] = ["load_file", "load_folder", "safe_open", "save_file"]

_IS_TORCH: dict[str, bool] = {"np": False, "numpy": False, "pt": True, "torch": True, "pytorch": True}
_SINGLE: str = "model.safetensors"
_INDEX: str = "model.safetensors.index.json"
# Rows that lie nearer than this many bytes are read in one piece, with all that is between them.
_NEAR: int = 4 << 10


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
        _is_plain: bool = False,
    ) -> None:
        if framework not in _IS_TORCH:
            raise ValueError(f"the framework is 'np' or 'pt', not {framework!r}")
        if device != "cpu" and not _IS_TORCH[framework]:
            raise ValueError(f"NumPy has no device {device!r}")
        self._is_torch: bool = _IS_TORCH[framework]
        self._device: Any = device
        self._lock: threading.Lock = threading.Lock()
        self._file: Any = filename if _is_plain else HuffFile(filename, base=base, max_size=max_size)
        try:
            metadata, entries = read_header(self._file, max_size, base is not None)
        except BaseException:
            self.close()
            raise
        self._metadata: dict[str, str] | None = metadata
        self._entries: dict[str, Entry] = entries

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

    def _read(self, entry: Entry, rows: range | None = None) -> Any:
        """The whole tensor, or these ascending rows of it."""
        if entry.dtype not in TYPES:
            raise ValueError(f"tensors of the type {entry.dtype} cannot be read")
        shape, pieces = entry.shape, [(entry.start, entry.end - entry.start)]
        if rows is not None:
            shape, row = (len(rows), *shape[1:]), pieces[0][1] // max(1, shape[0])
            starts = range(entry.start + rows.start * row, entry.start + rows.stop * row, max(1, rows.step * row))
            pieces = [(starts.start, len(rows) * row)] if rows.step == 1 else [(start, row) for start in starts]
        length = sum(size for _, size in pieces)
        memory = self._allocate(length)
        rest = memoryview(memory)[:length]
        with self._lock:
            for start, size in pieces:
                self._file.seek(start)
                read_exactly(self._file, rest[:size], size)
                rest = rest[size:]
        name, bits = TYPES[entry.dtype]
        if self._is_torch:
            return _as_tensor(memory, length, name, bits, shape).to(self._device)
        return _as_array(memory, name, bits, shape)

    def _allocate(self, length: int) -> Any:
        if self._is_torch:
            # torch takes no empty buffer.
            return bytearray(max(length, 8))
        import numpy

        return numpy.empty(length, "u1")

    def _all(self) -> dict[str, Any]:
        return {name: self.get_tensor(name) for name in self.offset_keys()}


def _as_tensor(memory: bytearray, length: int, name: str, bits: int, shape: tuple[int, ...]) -> Any:
    import torch

    if bits == 4:
        if not shape or shape[-1] % 2:
            raise ValueError(f"torch holds 4-bit floats in pairs, so it has no such tensor of the shape {shape}")
        name, bits, shape = f"{name}_x2", 8, (*shape[:-1], shape[-1] // 2)
    return torch.frombuffer(memory, dtype=getattr(torch, name))[: 8 * length // bits].reshape(shape)


def _as_array(memory: Any, name: str, bits: int, shape: tuple[int, ...]) -> Any:
    import numpy

    if bits == 4:
        memory, bits = numpy.stack([memory & 15, memory >> 4], axis=-1).ravel(), 8
    is_extension = name.startswith(("bfloat", "float8", "float4"))
    dtype = extension_type(name, bits // 8) if is_extension else numpy.dtype(name).newbyteorder("<")
    return memory.view(dtype).reshape(shape)


class _Slice:
    def __init__(self, file: safe_open, entry: Entry) -> None:
        self._file: safe_open = file
        self._entry: Entry = entry

    def get_shape(self) -> list[int]:
        return list(self._entry.shape)

    def get_dtype(self) -> str:
        return self._entry.dtype

    def __getitem__(self, index: Any) -> Any:
        entry, indexes = self._entry, index if isinstance(index, tuple) else (index,)
        # Rows of 4-bit floats can be read alone only if they are whole bytes.
        has_rows = indexes and entry.shape and (entry.dtype != "F4" or math.prod(entry.shape[1:]) % 2 == 0)
        first = indexes[0] if has_rows else None
        if isinstance(first, numbers.Integral) and not isinstance(first, bool):
            at = range(entry.shape[0])[operator.index(first)]
            return self._file._read(entry, range(at, at + 1))[0, *indexes[1:]]
        if not isinstance(first, slice):
            return self._file._read(entry)[indexes]
        wanted = range(entry.shape[0])[first]
        rows, step = (wanted, 1) if wanted.step > 0 else (wanted[::-1], -1)
        if len(rows) < 2 or rows.step * (entry.end - entry.start) // entry.shape[0] < _NEAR:
            rows, step = range(rows[0], rows[-1] + 1) if rows else range(0), wanted.step
        return self._file._read(entry, rows)[slice(None, None, step), *indexes[1:]]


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
        return file._all()


def load_folder(
    folder: Path, framework: str = "pt", device: Any = "cpu", *, base: Path | None = None
) -> dict[str, Any]:
    """The state dict of a model's folder, in which model.safetensors or each of its shards has been compressed.

    It takes the files that transformers would: one that is not compressed before one that is, and model.safetensors
    before an index. `base` is the folder in which each file's base has the same name, or one file for them all.
    """
    path, tensors = pathlib.Path(os.fsdecode(folder)), dict[str, Any]()
    shards = _shards_in(path)
    for shard in sorted(set(shards.values())):
        if (path / shard).exists():
            with (path / shard).open("rb") as file:
                tensors |= safe_open(file, framework, device, _is_plain=True)._all()
            continue
        own_base = None if base is None else pathlib.Path(os.fsdecode(base))
        if own_base is not None and own_base.is_dir():
            own_base = _find(own_base / shard)
        tensors |= load_file(path / f"{shard}.huf", framework, device, base=own_base)
    if missing := sorted(shards.keys() - tensors.keys() - {""}):
        raise ValueError(f"the index names the tensor {missing[0]!r}, which no shard has")
    return tensors


def _find(path: pathlib.Path) -> pathlib.Path | None:
    """The file of this name, or else its compressed form."""
    return next((found for found in (path, path.with_name(f"{path.name}.huf")) if found.exists()), None)


def _shards_in(folder: pathlib.Path) -> dict[str, str]:
    """For each tensor, the name of its file. A model in one file needs no tensor's name."""
    single, index = _find(folder / _SINGLE), _find(folder / _INDEX)
    if index is None or single == folder / _SINGLE:
        return {"": _SINGLE}
    with HuffFile(index, max_size=LONGEST_HEADER) if index.suffix == ".huf" else index.open("rb") as file:
        shards: dict[str, str] = json.load(file)["weight_map"]
    for shard in set(shards.values()):
        if pathlib.Path(shard).name != shard:
            raise ValueError(f"the index names the shard {shard!r}, which is not in its folder")
    if single is None or all((folder / shard).exists() for shard in shards.values()):
        return shards
    if index.stat().st_mtime > single.stat().st_mtime:
        _warnings.warn(f"{single} is loaded, as transformers would, though the index beside it is newer")
    return {"": _SINGLE}


def save_file(
    tensors: Mapping[str, Any],
    filename: Path | Writable,
    metadata: Mapping[str, str] | None = None,
    *,
    level: Level = DEFAULT_LEVEL,
    threads: int = 2,
    base: Base | None = None,
    verify: bool = False,
) -> None:
    """Writes arrays or torch tensors without copying them. A path takes the file only when that is complete."""
    if not all(isinstance(text, str) for text in (*tensors, *(metadata or {}), *(metadata or {}).values())):
        raise TypeError("the tensors' names and the metadata must be strings")
    if "__metadata__" in tensors:
        raise ValueError("no tensor can have the name '__metadata__'")
    header: dict[str, Any] = {} if metadata is None else {"__metadata__": dict(metadata)}
    stored, end = {name: _stored(name, tensor) for name, tensor in tensors.items()}, 0
    # With the widest first, each starts at a multiple of its width.
    names = sorted(stored, key=lambda name: (-TYPES[stored[name][0]][1], name))
    for name in names:
        code, shape, _ = stored[name]
        offsets = [end, end := end + math.prod(shape) * TYPES[code][1] // 8]
        header[name] = {"dtype": code, "shape": shape, "data_offsets": offsets}
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)
    atomic = isinstance(filename, str | bytes | os.PathLike)
    with HuffFile(filename, "w", level=level, threads=threads, base=base, atomic=atomic, verify=verify) as file:
        file.write(len(text).to_bytes(8, "little") + text)
        for name in names:
            for piece in stored[name][2]:
                file.write(piece)


def _stored(name: str, tensor: Any) -> tuple[str, tuple[int, ...], Iterable[Any]]:
    """A tensor's type, its shape and its bytes, as the file has them."""
    array = _arrays.as_array(tensor)
    kind, shape = _arrays.type_name(tensor, array), array.shape
    if kind == "float4_e2m1fn_x2" and shape:
        return "F4", (*shape[:-1], 2 * shape[-1]), _arrays.pieces(array)
    code = next((code for code, (known, _) in TYPES.items() if known == kind), None)
    if code is None:
        raise TypeError(f"a safetensors file cannot hold the type of {name!r}")
    if code != "F4":
        return code, shape, _arrays.little_endian_pieces(array)
    if array.size % 2:
        raise ValueError(f"a safetensors file holds 4-bit floats in pairs, and {name!r} has an odd number")
    halves = array.view("u1").ravel()
    return code, shape, [halves[::2] & 15 | halves[1::2] << 4]
