"""The filter, through h5py, netCDF4 and HDF5's own tools."""

import os
import shutil
import subprocess
from pathlib import Path

import h5py
import huffpy
import numpy as np
import pytest
import zarr
from huffpy.hdf5 import FILTER_ID, PLUGIN_DIR, Huff

FROZEN = Path(__file__).parent.parent / "frozen/stores"
WITH_PLUGIN = {**os.environ, "HDF5_PLUGIN_PATH": PLUGIN_DIR}


@pytest.fixture
def stored(grid):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("grid", data=grid, chunks=(200, 1000), **Huff())
    return "a.h5"


def test_h5py(huff, grid, stored):
    noise = np.random.default_rng(1).integers(0, 256, 9999, "u1")
    with h5py.File(stored, "a") as file:
        file.create_dataset("fast", data=grid, chunks=(200, 1000), compression=Huff("fast"), fletcher32=True)
        file.create_dataset("noise", data=noise, compression=FILTER_ID)
    with h5py.File(stored) as file:
        assert (file["grid"][...] == grid).all()
        assert (file["fast"][...] == grid).all()
        assert (file["noise"][...] == noise).all()
        assert file["grid"].id.get_storage_size() < file["fast"].id.get_storage_size()
        assert file["grid"].id.read_direct_chunk((0, 0)) == (0, huff("-c", stdin=grid[:200].tobytes()))


def test_damage_is_an_error(stored):
    with h5py.File(stored, "a") as file:
        _, chunk = file["grid"].id.read_direct_chunk((0, 0))
    for bad in [
        chunk[:-1],
        chunk[:11] + bytes(4) + chunk[15:],
        b"other",
        huffpy.compress(b""),
        huffpy.compress(bytes(1 << 20)) * 5000,
    ]:
        with h5py.File(stored, "a") as file:
            file["grid"].id.write_direct_chunk((0, 0), bad)
        with h5py.File(stored) as file, pytest.raises(OSError, match="filter returned failure"):
            file["grid"][0]


def test_netcdf4_reads_it(python, grid, stored):
    script = "import netCDF4; print(netCDF4.Dataset('a.h5')['grid'][...].sum())"
    assert python(script, WITH_PLUGIN) == str(grid.sum())


@pytest.mark.skipif(not shutil.which("h5repack"), reason="needs HDF5's tools")
def test_h5repack_and_h5dump(grid):
    with h5py.File("plain.h5", "w") as file:
        file["grid"] = grid
    for command in [
        "h5repack -l CHUNK=200x1000 -f UD=35144,0,1,3 plain.h5 packed.h5",
        "h5dump -d grid -b LE -o dumped packed.h5",
    ]:
        subprocess.run(command.split(), env=WITH_PLUGIN, check=True, stdout=subprocess.DEVNULL)
    assert Path("packed.h5").stat().st_size < grid.nbytes / 4
    assert Path("dumped").read_bytes() == grid.tobytes()


def test_the_frozen_file_opens():
    with h5py.File(FROZEN / "squares.h5") as file:
        assert (file["squares"][...] == np.arange(1200).reshape(30, 40) ** 2).all()
        number, _, values, name = file["squares"].id.get_create_plist().get_filter(0)
        assert (number, values, name) == (FILTER_ID, Huff().filter_options, b"huff") == (35144, (3,), b"huff")


@pytest.mark.skipif(h5py.version.hdf5_version_tuple < (2,), reason="needs HDF5 2")
def test_a_chunk_past_4_gib():
    length = (1 << 32) + 5000
    with h5py.File("a.h5", "w", libver="latest") as file:
        file.create_dataset("a", (length,), "u1", chunks=(length,), **Huff("fast"))[-3:] = 1, 2, 3
    with h5py.File("a.h5") as file:
        assert list(file["a"][-4:]) == [0, 1, 2, 3]


@pytest.mark.skipif(
    "NCCOPY" not in os.environ, reason="NCCOPY must name an nccopy that was built with NCZarr's filters"
)
def test_nccopy_to_zarr_and_back(grid, stored):
    store = f"file://{Path.cwd()}/a.zarr#mode=nczarr,file"
    for source, target in [(stored, store), (store, "back.nc")]:
        subprocess.run([os.environ["NCCOPY"], source, target], env=WITH_PLUGIN, check=True)
    assert huffpy.decompress(Path("a.zarr/grid/0.0").read_bytes()) == grid[:200].tobytes()
    assert (zarr.open_array("a.zarr/grid")[...] == grid).all()
    with h5py.File("back.nc") as file:
        assert (file["grid"][...] == grid).all()
