"""Checking a Zarr store. Consolidated metadata may be stale, so the store's own listing says what is in it."""

import itertools
import json
import os
import re
from collections.abc import Iterator
from typing import Any

import zarr
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore, StorePath

# A key that could not be checked or is bad, and the cause.
Fault = tuple[str, str]

_METADATA: tuple[str, ...] = ("zarr.json", ".zarray", ".zgroup")
_CHUNK: re.Pattern[str] = re.compile(r"c|(c\.)?\d+(\.\d+)*")


def verify(store: Any) -> dict[str, str]:
    """Reads every chunk or shard of an array, or of all in a group. Returns the keys of the bad ones, with the cause.

    Whatever could not be checked is among them too, such as an array with damaged metadata, or a group that cannot be
    listed. It takes a store, a path, or an open array or group. A missing chunk is no fault: Zarr gives it the fill
    value.
    """
    faults = _chunks(store) if isinstance(store, zarr.Array) else _node(_place_of(store), is_expected=True)
    return {key.lstrip("/"): cause for key, cause in faults}


def _place_of(store: Any) -> StorePath:
    if isinstance(store, zarr.Group):
        return store.store_path
    if isinstance(store, str) and "://" in store:
        store = FsspecStore.from_url(store, read_only=True)
    elif isinstance(store, str | os.PathLike):
        store = sync(LocalStore.open(os.fspath(store), read_only=True))
    elif isinstance(store, dict):
        store = MemoryStore(store, read_only=True)
    elif type(store).__name__ == "FSMap":
        store = FsspecStore.from_mapper(store, read_only=True)
    return store if isinstance(store, StorePath) else StorePath(store)


def _cause(error: Exception) -> str:
    """Each codec and each store has errors of its own, so this module catches them all."""
    return str(error) or type(error).__name__


async def _names_in(place: StorePath) -> set[str]:
    return {name.strip("/") async for name in place.store.list_dir(place.path)} - {""}


def _node(place: StorePath, is_expected: bool) -> Iterator[Fault]:
    """The faults at and below a place. If no node `is_expected` there, it may be a stray file."""
    try:
        names, unlisted = sync(_names_in(place)), "it lists nothing"
    except Exception as error:
        names, unlisted = set(), _cause(error)
        is_expected = True
    key = _METADATA[0]
    try:
        found = [name for name in _METADATA if name in names or (not names and sync((place / name).exists()))]
        key = found[0] if found else ".zarray" if any(name[0].isdigit() for name in names) else key
        node = _open(place, key) if found else None
    except Exception as error:
        yield f"{place.path}/{key}", f"it cannot be read, so no chunk of its own was checked: {_cause(error)}"
        node, found = None, [key]
    if isinstance(node, zarr.Array):
        yield from _chunks(node)
        return
    if not found and (names or is_expected):
        yield f"{place.path}/{key}", "it is missing, so no chunk of its own was checked"
    if node is not None and not names:
        yield f"{place.path}/", f"the group cannot be listed, so it may hold arrays that were not checked: {unlisted}"
    known = node or set()
    for name in sorted((names | known) - {*_METADATA, ".zattrs", ".zmetadata"}):
        if node is not None or not _CHUNK.fullmatch(name):
            yield from _node(place / name, name in known)


def _open(place: StorePath, key: str) -> Any:
    """An array, or else the names that a group's consolidated metadata has. Nothing is written."""
    metadata = _json(place / key)
    if key == ".zarray" or metadata["node_type" if key == "zarr.json" else "zarr_format"] == "array":
        return zarr.Array(sync(zarr.AsyncArray.open(place, zarr_format=2 if key == ".zarray" else 3)))
    if key == "zarr.json":
        paths = (metadata.get("consolidated_metadata") or {}).get("metadata", {})
    else:
        paths = [path for path in _json(place / ".zmetadata").get("metadata", {}) if "/" in path]
    return {path.split("/")[0] for path in paths}


def _json(place: StorePath) -> Any:
    stored = sync(place.get())
    return {} if stored is None else json.loads(stored.to_bytes())


def _chunks(array: Any) -> Iterator[Fault]:
    try:
        # Zarr 3.2 added grids whose chunks differ in size.
        sizes = getattr(array, "write_chunk_sizes", None) or [
            [side] * -(-whole // max(1, side))
            for whole, side in zip(array.shape, array.shards or array.chunks, strict=True)
        ]
    except Exception as error:
        yield f"{array.path}/", f"its grid of chunks is not known, so none was checked: {_cause(error)}"
        return
    edges = [[0, *itertools.accumulate(sides)] for sides in sizes]
    for place in itertools.product(*(range(len(sides)) for sides in sizes)):
        try:
            array[tuple(slice(*ends[at : at + 2]) for ends, at in zip(edges, place, strict=True))]
        except Exception as error:
            yield f"{array.path}/{array.metadata.encode_chunk_key(place)}", _cause(error)
