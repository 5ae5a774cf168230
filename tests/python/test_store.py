"""`verify` reports whatever it could not check."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr
from huffpy.zarr import verify
from zarr.storage import LocalStore

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def add(group, name, length=40):
    array = group.create_array(name, shape=(length,), dtype="i8", chunks=(20,), compressors=codec(group))
    array[:] = np.arange(length) + 1
    return array


def codec(group):
    return {"name": "huff"} if group.metadata.zarr_format == 3 else {"id": "huff"}


@pytest.mark.parametrize(("version", "chunk", "metadata"), [(3, "c/", "zarr.json"), (2, "", ".zarray")])
def test_stale_consolidated_metadata_and_lost_metadata(version, chunk, metadata):
    group = zarr.open_group("g", zarr_format=version)
    grown, *_ = (add(group, name) for name in ("grown", "gone", "in/lost", "damaged"))
    zarr.consolidate_metadata("g")
    grown.append(np.arange(20) + 1)
    add(group, "new")
    Path("g/README").write_text("a stray file")
    assert verify("g") == {}

    keys = [f"grown/{chunk}2", f"new/{chunk}0", f"damaged/{metadata}"]
    for key in keys:
        Path("g", key).write_bytes(b"{damage")
    Path("g/in/lost", metadata).unlink()
    shutil.rmtree("g/gone")
    for store in ("g", zarr.open_group("g", mode="r"), LocalStore("g")):
        assert sorted(verify(store)) == sorted([*keys, f"in/lost/{metadata}", "gone/zarr.json"])
    assert list(verify("g/damaged")) == [metadata]


def test_a_store_that_cannot_be_listed():
    class Unlisted(LocalStore):
        async def list_dir(self, prefix):
            raise PermissionError("no listing")
            yield

    add(zarr.open_group("g"), "a")
    zarr.consolidate_metadata("g")
    Path("g/a/c/1").write_bytes(b"damage")
    faults = verify(Unlisted("g"))
    assert sorted(faults) == ["", "a/c/1"]
    assert "cannot be listed" in faults[""]


@pytest.mark.skipif(not hasattr(zarr.Array, "write_chunk_sizes"), reason="needs Zarr 3.2")
def test_a_rectilinear_grid():
    with zarr.config.set({"array.rectilinear_chunks": True}):
        array = zarr.create_array("a", shape=(40,), dtype="i8", chunks=[[5, 25, 10]], compressors={"name": "huff"})
        array[:] = np.arange(40) + 1
        Path("a/c/1").write_bytes(b"damage")
        assert list(verify("a")) == ["c/1"]
    assert list(verify("a")) == ["zarr.json"]
