"""Slices of large arrays, checkpoints, bases and checking a store."""

import gc
import http.server
import io
import json
import pickle
import subprocess
import sys
import threading
import tracemalloc

import huffpy
import numpy as np
import pytest

RANDOM = np.random.default_rng(1)


@pytest.mark.parametrize("order", "CF")
def test_a_lazy_array_indexes_as_numpy_does(tmp_path, order):
    array = np.asarray(RANDOM.integers(0, 999, (30, 200, 300), "i4"), order=order)
    huffpy.save(tmp_path / "a", array)
    at = np.s_
    indexes = [3, -1, (), ..., at[::-7], at[2, 3, 4], at[2, 3, 4, ...], at[..., 5], at[None, 1:9:2, ..., None, ::-99]]
    with huffpy.open_array(tmp_path / "a") as lazy:
        assert (lazy.shape, lazy.dtype, len(lazy)) == (array.shape, array.dtype, 30)
        for index in [*indexes, at[5:2], at[:, np.int64(7), 10**30 :: -(10**30)]]:
            assert type(lazy[index]) is type(array[index])
            np.testing.assert_array_equal(lazy[index], array[index], strict=True)
        for index in [30, at[0, 0, 0, 0], [30], [0.5], [True], True, at[..., ...]]:
            with pytest.raises(IndexError):
                lazy[index]
        assert (np.asarray(pickle.loads(pickle.dumps(lazy))) == array).all()
        import dask.array

        assert dask.array.from_array(lazy, chunks=(7, 200, 100)).sum().compute() == array.sum()


def test_a_slice_from_a_server_costs_few_requests():
    import fsspec

    array, file, served = RANDOM.integers(0, 200, (100, 250_000), "i4"), io.BytesIO(), []
    huffpy.save(file, array)
    data = file.getvalue()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()

        def do_GET(self):
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            served.append(len(body := data[first : last + 1]))
            self.send_response(206)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with fsspec.open(f"http://127.0.0.1:{server.server_port}/a", cache_type="none") as remote:
            lazy = huffpy.open_array(remote)
            opening = len(served)
            assert (lazy[97, :125_000] == array[97, :125_000]).all()
        server.shutdown()
    assert len(served) - opening <= 8
    assert sum(served) < 3 << 20


def test_an_atomic_file_replaces_only_when_it_is_complete(tmp_path):
    path = tmp_path / "checkpoint"
    path.write_bytes(b"old")

    def fail():
        with huffpy.open(path, "wb", atomic=True) as file:
            file.write(bytes(3 << 20))
            raise KeyError

    def forget():
        huffpy.open(path, "wb", atomic=True).write(b"new")
        gc.collect()

    with pytest.raises(KeyError):
        fail()
    with pytest.warns(UserWarning, match="never closed"):
        forget()
    with huffpy.open(path, "wb", atomic=True) as file:
        file.write(b"new")
        assert path.read_bytes() == b"old"
    assert huffpy.decompress(path.read_bytes()) == b"new"
    for file, mode in [(path, "ab"), (path, "rb"), (path, "wt"), (io.BytesIO(), "wb")]:
        with pytest.raises(ValueError, match="atomic needs"):
            huffpy.open(file, mode, atomic=True)
    assert list(tmp_path.iterdir()) == [path]


def test_safetensors_reads_what_is_saved_and_a_folder_is_loaded(tmp_path):
    import safetensors.numpy

    tensors = {"w": RANDOM.normal(size=(3000, 4000)).astype("f4").T, "b": np.arange(3, dtype="u1"), "s": np.array(1.5)}
    tracemalloc.start()
    huffpy.safetensors.save_file(tensors, tmp_path / "one.huf", {"format": "pt"})
    assert tracemalloc.get_traced_memory()[1] < 8 << 20
    tracemalloc.stop()
    np.testing.assert_equal(safetensors.numpy.load(huffpy.decompress((tmp_path / "one.huf").read_bytes())), tensors)
    with huffpy.safetensors.safe_open(tmp_path / "one.huf") as file:
        tracemalloc.start()
        np.testing.assert_equal(file.get_slice("w")[-2, 5:], tensors["w"][-2, 5:])
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
        tracemalloc.stop()
    with pytest.raises(TypeError, match="'text'"):
        huffpy.safetensors.save_file({"text": np.array(["a"])}, tmp_path / "one.huf")

    huffpy.safetensors.save_file({"c": tensors["b"]}, tmp_path / "two.huf")
    index = tmp_path / "model.safetensors.index.json"
    index.write_text(json.dumps({"weight_map": {"w": "one", "c": "two"}}))
    np.testing.assert_equal(huffpy.safetensors.load_folder(tmp_path, "np"), {**tensors, "c": tensors["b"]})
    for shards, cause in [({"w": "../one"}, "not in its folder"), ({"x": "two"}, "no shard has")]:
        index.write_text(json.dumps({"weight_map": shards}))
        with pytest.raises(ValueError, match=cause):
            huffpy.safetensors.load_folder(tmp_path, "np")


def test_an_array_a_compressed_file_and_an_archive_serve_as_bases(tmp_path):
    old = RANDOM.normal(size=300_000)
    huffpy.save(tmp_path / "old", old)
    for base in (old, tmp_path / "old"):
        huffpy.save(tmp_path / "new", old, base=base)
        assert (tmp_path / "new").stat().st_size < 5000
        assert (huffpy.load(tmp_path / "new", base=base) == old).all()
    np.savez(first := io.BytesIO(), a=old)
    np.savez(second := io.BytesIO(), longer_name=old[:9], a=old)
    assert len(huffpy.compress(second.getvalue(), base=first.getvalue())) < 5000
    with pytest.warns(UserWarning, match="no block gained by the base"):
        huffpy.save(tmp_path / "new", old, base=RANDOM.bytes(99_999))


def test_verify_names_each_bad_chunk(tmp_path):
    import zarr

    group, data = zarr.open_group(tmp_path / "g"), RANDOM.integers(1, 99, (40, 50))
    group.create_array("plain", data=data, chunks=(20, 20), compressors={"name": "huff"})
    group.create_array("in/shards", data=data, chunks=(10, 10), shards=(20, 30), compressors={"name": "huff"})
    zarr.create_array(tmp_path / "old", data=data, chunks=(20, 20), zarr_format=2, compressors={"id": "huff"})
    assert huffpy.zarr.verify(tmp_path / "g") == {}
    for key in ("g/plain/c/1/2", "g/in/shards/c/0/1", "old/1.0"):
        damaged = bytearray((tmp_path / key).read_bytes())
        damaged[12] ^= 1
        (tmp_path / key).write_bytes(damaged)
    bad = huffpy.zarr.verify(tmp_path / "g")
    assert sorted(bad) == ["in/shards/c/0/1", "plain/c/1/2"]
    assert all("damaged" in cause for cause in bad.values())
    assert list(huffpy.zarr.verify(tmp_path / "old")) == ["1.0"]


NETCDF = """
import os, dask.array, huffpy.hdf5, netCDF4, xarray
from distributed import Client

if __name__ == "__main__":
    data = xarray.Dataset({"v": ("x", dask.array.arange(400_000, chunks=100_000))})
    filtered = {"v": {"compression": huffpy.hdf5.FILTER_ID, "chunksizes": (100_000,)}}
    with Client(n_workers=1, preload=["huffpy.hdf5"], host="127.0.0.1", dashboard_address=None):
        data.to_netcdf("v.nc", engine="h5netcdf", encoding=filtered)
    assert os.path.getsize("v.nc") < 99_000
    data.compute().to_netcdf("z.nc", engine="netcdf4", encoding={"v": {"compression": "zstd"}})
    for name, engine in [("v.nc", "netcdf4"), ("v.nc", "h5netcdf"), ("z.nc", "netcdf4")]:
        assert xarray.load_dataset(name, engine=engine).equals(data)
"""


def test_netcdf_is_written_by_workers_and_read_by_either_engine(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)
    (tmp_path / "script.py").write_text(NETCDF)
    assert subprocess.run([sys.executable, "script.py"], cwd=tmp_path, timeout=120).returncode == 0
