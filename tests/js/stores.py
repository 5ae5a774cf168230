"""Writes Zarr stores into a folder, each with its array's bytes beside it, and some files with their originals."""

import shutil
import sys
from pathlib import Path

import huffpy
import numpy as np
import zarr

folder, frozen = Path(sys.argv[1]), Path(__file__).parents[1] / "frozen"
random = np.random.default_rng(1)
field = random.normal(size=(300, 400)).cumsum(0).cumsum(1).astype("f4")
huff = {"compressors": {"name": "huff"}, "chunks": (100, 200)}
zarr.create_array(folder / "plain.zarr", data=field, **huff)
zarr.create_array(folder / "sharded.zarr", data=field.astype("i2"), shards=(300, 200), **huff)
zarr.create_array(folder / "old.zarr", data=field.astype("f8"), zarr_format=2, compressors={"id": "huff"})
for store in (frozen / "stores").glob("*.zarr"):
    shutil.copytree(store, folder / store.name)
for store in folder.glob("*.zarr"):
    zarr.open_array(store)[...].tofile(store.with_suffix(".raw"))

# The portable kernel's files, at each level.
for original in frozen.glob("*.bin"):
    shutil.copy(original, folder)
    shutil.copy(original.with_suffix(".huf"), folder)
    for level in (1, 3, 9):
        (folder / f"{original.stem}.{level}").write_bytes(huffpy.compress(original.read_bytes(), level=level))
