"""Outputs that would destroy something, and arrays that would not come back."""

import gzip
import io
import mmap
import pickle
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import h5py
import huffpy
import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import zarr
from huffpy.numcodecs import Huff
from numpy._core._multiarray_umath import _get_sfloat_dtype


def mapped(name):
    with Path(name).open("r+b") as file:
        return mmap.mmap(file.fileno(), 0)


class Wrapper:
    def __init__(self, inner):
        self.whatever = inner

    def read(self, size):
        return self.whatever.read(size)


@pytest.mark.parametrize(
    "opened",
    [
        lambda name: name,
        huffpy.open,
        gzip.open,
        lambda name: io.BufferedReader(huffpy.open(name)),
        lambda name: Wrapper(huffpy.open(huffpy.open(name))),
        lambda name: zipfile.ZipFile(name).open("member"),  # noqa: SIM115
        lambda name: np.memmap(name, mode="r")[1:],
        mapped,
    ],
)
def test_an_output_is_never_its_own_base(grid, opened):
    with zipfile.ZipFile("last", "w") as archive:
        archive.writestr("member", b"kept")
    before, base = Path("last").read_bytes(), opened("last")
    Path("link").symlink_to("last")
    with Path("last").open("r+b") as file:
        for output in ["last", b"link", Path("last"), file]:
            with pytest.raises(ValueError, match="is the base"):
                huffpy.save(output, grid, base=base)
            with pytest.raises(ValueError, match="is the base"):
                huffpy.open(output, "w", base=base)
    assert Path("last").read_bytes() == before


def test_a_base_in_memory_or_in_another_compressed_file(grid):
    memory = io.BytesIO()
    huffpy.save(memory, grid)
    with pytest.raises(ValueError, match="is the base"):
        huffpy.save(memory, grid, base=huffpy.open(memory))
    huffpy.save("old.huf", grid)
    huffpy.save("new.huf", grid + 1, base=huffpy.open("old.huf"))
    assert (huffpy.load("new.huf", base=huffpy.open("old.huf")) == grid + 1).all()


def test_a_mask_is_not_dropped():
    masked = np.ma.masked_equal([1, 2, 3], 2)
    structured = np.ma.array([(1, 2.0)], mask=[(False, True)], dtype="i4,f8")
    for array in [masked, [masked, masked], [[1, np.ma.masked]], structured]:
        with pytest.raises(TypeError, match="no mask"):
            huffpy.save("a.huf", array)
    assert not Path("a.huf").exists()
    huffpy.save("a.huf", np.ma.masked_equal([1, 2, 3], 9))
    assert list(huffpy.load("a.huf")) == [1, 2, 3]


BF16 = np.dtype(ml_dtypes.bfloat16)


@pytest.mark.parametrize(
    "dtype",
    [
        BF16.newbyteorder(">"),
        np.dtype([("a", BF16), ("raw", "V2"), ("b", ml_dtypes.float8_e5m2, (2,))]),
        np.dtype([("n", "u1"), ("inner", [("a", BF16.newbyteorder(">"))])], align=True),
    ],
    ids=str,
)
def test_types_of_ml_dtypes_come_back(dtype):
    source = np.frombuffer(bytes(range(5 * dtype.itemsize)), dtype)
    huffpy.save("a.huf", source)
    loaded = huffpy.load("a.huf")
    assert (loaded.dtype, loaded.tobytes()) == (dtype, source.tobytes())


@pytest.mark.filterwarnings("ignore:Custom dtypes")
def test_a_type_that_would_not_come_back_is_refused():
    overlapping = np.dtype({"names": ["a", "b"], "formats": ["i4", "i2"], "offsets": [0, 0]})
    for dtype in [_get_sfloat_dtype()(2.0), np.dtypes.StringDType(), overlapping]:
        with pytest.raises(TypeError):
            huffpy.save("a.huf", np.zeros(3, dtype))
    assert not Path("a.huf").exists()


def test_an_output_that_is_only_a_copy_is_refused():
    packed = huffpy.compress(np.arange(1, 2))
    with h5py.File("a.h5", "w") as file:
        for out in [file.create_dataset("a", (1,), "i8"), zarr.zeros(1, dtype="i8"), np.int64(0)]:
            with pytest.raises(TypeError, match="no memory to write into"):
                huffpy.decompress_into(packed, out)
            with pytest.raises(TypeError, match="no memory to write into"):
                Huff().decode(packed, out)
    for out in [np.memmap("mapped", "i8", "w+", shape=1), pd.Series([0]).to_xarray().copy()]:
        assert (huffpy.decompress_into(packed, out), out[0]) == (8, 1)


@pytest.mark.parametrize("call", ["huffpy.save('/dev/stdout', [1])", "huffpy.open('/dev/stdout', 'w').write(b'abc')"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_stdout_by_its_name_keeps_the_log(call, mode):
    with Path("log").open(mode, buffering=0) as log:
        log.write(b"before")
        subprocess.run([sys.executable, "-c", f"import huffpy; {call}"], stdout=log, check=True)
        log.write(b"after")
    logged = Path("log").read_bytes()
    assert (logged[:6], logged[-5:]) == (b"before", b"after")
    assert huffpy.decompress(logged[6:-5])


def test_a_descriptor_by_its_name():
    with tempfile.TemporaryFile(dir=".") as file:
        huffpy.save(f"/dev/fd/{file.fileno()}", [1, 2])
        assert list(huffpy.load(file)) == [1, 2]
    assert not list(Path().iterdir())


def test_empty_scalars_have_no_bytes():
    for scalar in [np.bytes_(b""), np.str_(""), np.void(b"")]:
        assert huffpy.decompress(huffpy.compress(scalar)) == b""


def test_fortran_buffers_keep_the_order_that_their_host_expects(grid):
    columns, out = grid.T, np.empty_like(grid).T
    packed = Huff().encode(memoryview(columns))
    assert huffpy.decompress(packed) == grid.tobytes()
    Huff().decode(packed, memoryview(out))
    assert (out == columns).all()
    with huffpy.open("a.huf", "w") as file:
        pickle.dump(pickle.PickleBuffer(columns), file, 5)
    assert pickle.load(huffpy.open("a.huf")) == grid.tobytes()
