"""The codecs, through Zarr, numcodecs, xarray and Dask."""

import pickle
from pathlib import Path

import huffpy
import numcodecs
import numpy as np
import pytest
import xarray
import zarr
from huffpy.numcodecs import Huff
from huffpy.zarr import HuffCodec

HUFF = {"name": "huff"}
FROZEN = Path(__file__).parent.parent / "frozen/stores"


def test_no_import_is_needed(python):
    script = """
import numcodecs, numpy, zarr
for version, codec in (3, {"name": "huff"}), (2, numcodecs.get_codec({"id": "huff"})):
    zarr.create_array(f"v{version}", data=numpy.arange(999), compressors=codec, zarr_format=version)
"""
    python(script)
    assert python("import zarr; print(zarr.open('v2')[998], zarr.open('v3')[998])") == "998 998"


def test_a_chunk_is_an_ordinary_file_and_its_shape_is_told(huff, grid):
    for version, codec, name in [(3, HUFF, "c/1/0"), (2, Huff(), "1.0")]:
        zarr.create_array(f"v{version}", data=grid[:32], chunks=(16, 1000), compressors=codec, zarr_format=version)
        chunk = Path(f"v{version}", name).read_bytes()
        assert chunk == huffpy.compress(grid[16:32])
        assert huff("-d", stdin=chunk) == grid[16:32].tobytes()


def test_levels_and_pickling():
    assert HuffCodec.from_dict({"name": "huff", "configuration": {"level": "best"}}) == HuffCodec(level=9)
    assert Huff("fast").get_config() == {"id": "huff", "level": 1}
    for codec in (HuffCodec(9), Huff(9)):
        assert pickle.loads(pickle.dumps(codec)) == codec != type(codec)()
        with pytest.raises(ValueError, match="level"):
            type(codec)(0)


@pytest.mark.filterwarnings("ignore::Warning:zarr")
def test_shards_types_and_other_codecs(grid):
    pairs = np.rec.fromarrays([grid[0], grid[1] / 4], names="a,b").view(np.ndarray)
    words = np.array([f"word {n}" * (n % 9) for n in range(999)], np.dtypes.StringDType())
    cases = [
        (grid, {"chunks": (50, 100), "shards": (400, 500)}),
        (grid, {"chunks": (700, 700), "filters": [zarr.codecs.TransposeCodec(order=(1, 0))]}),
        (grid, {"filters": [{"name": "numcodecs.delta", "configuration": {"dtype": "<i2"}}]}),
        (grid, {"compressors": [zarr.codecs.Crc32cCodec(), HuffCodec("best")], "chunks": (99, 99)}),
        (grid, {"compressors": Huff(), "zarr_format": 2, "order": "F", "filters": [numcodecs.Delta("<i2")]}),
        *((data, {}) for data in (grid.astype(">f4"), pairs, words, words.astype("U80"), grid[0].astype("M8[s]"))),
        *((data, {"compressors": Huff(), "zarr_format": 2}) for data in (np.asfortranarray(grid), pairs, words)),
    ]
    for index, (data, settings) in enumerate(cases):
        zarr.create_array(f"a{index}", data=data, **{"compressors": HUFF, **settings})
        assert (zarr.open_array(f"a{index}")[...] == data).all(), settings


def test_numcodecs_contract(grid):
    codec, source = Huff(), np.asfortranarray(grid)
    packed = codec.encode(source)
    assert codec.decode(packed) == source.tobytes("F")
    assert (codec.decode(packed, np.empty_like(source)) == source).all()
    for length in (grid.nbytes - 1, grid.nbytes + 1):
        with pytest.raises(huffpy.HuffError):
            codec.decode(packed, bytearray(length))


def test_a_damaged_or_oversized_chunk_is_named(grid):
    array = zarr.create_array("a", data=grid[:50], chunks=(50, 1000), compressors=HUFF)
    chunk = Path("a/c/0/0").read_bytes()
    bomb = huffpy.compress(bytes(1 << 20)) * 1_000_000
    for stored, words in [
        (chunk[:11] + bytes(4) + chunk[15:], "checksum"),
        (chunk[:-1], "truncated"),
        (bomb, "longer than the 100000 bytes"),
    ]:
        Path("a/c/0/0").write_bytes(stored)
        with pytest.raises(huffpy.HuffError, match=words):
            array[...]


@pytest.mark.filterwarnings("ignore::Warning:zarr")
@pytest.mark.parametrize(("version", "codec"), [(3, HuffCodec()), (2, Huff())])
def test_xarray(grid, version, codec):
    data = xarray.Dataset({"height": (("y", "x"), grid)})
    data.to_zarr("x", zarr_format=version, encoding={"height": {"compressors": [codec]}}, consolidated=False)
    assert xarray.open_zarr("x", consolidated=False).identical(data)
    assert zarr.open_array("x/height").compressors == (codec,)


def test_a_dask_cluster_takes_more_than_its_memory(python):
    script = """
import dask.array, numpy, zarr
from distributed import Client, LocalCluster

local = {"host": "127.0.0.1", "dashboard_address": None}
with LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="500MB", **local) as cluster, Client(cluster):
    data = dask.array.arange(160_000_000, chunks=1_000_000)
    settings = {"shape": data.shape, "chunks": data.chunksize, "dtype": data.dtype}
    target = zarr.create_array("large", compressors={"name": "huff"}, **settings)
    data.store(target, lock=False)
    print(data.nbytes > 2 * 500e6, dask.array.from_zarr("large").sum().compute() == sum(range(data.size)))
"""
    assert python(script) == "True True"


@pytest.mark.parametrize("name", ["format-2.zarr", "format-3.zarr"])
def test_frozen_stores_open(name):
    assert (zarr.open_array(FROZEN / name, mode="r")[...] == np.arange(1200).reshape(30, 40) ** 2).all()
