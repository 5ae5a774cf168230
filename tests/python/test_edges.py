"""Objects that hide their type, failures in the middle of a call, and how a path is replaced."""

import contextlib
import io
import json
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import huffpy
import ml_dtypes
import netCDF4
import numpy as np
import pytest
import safetensors.numpy
from huffpy.safetensors import load_file, load_folder, safe_open, save_file
from test_file import Counted

RANDOM = np.random.default_rng(2)


def test_a_netcdf_variable_is_saved_as_it_reads():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("x", 3)
        for name in ("unsigned", "scaled", "missing"):
            file.createVariable(name, "i2", "x", fill_value=9)[:] = [1, -2, 9 if name == "missing" else 3]
        file["unsigned"]._Unsigned, file["scaled"].scale_factor = "true", 0.5
    with netCDF4.Dataset("a.nc") as file:
        for name in ("unsigned", "scaled"):
            save_file({"v": file[name]}, "a.huf")
            np.testing.assert_array_equal(load_file("a.huf")["v"], np.asarray(file[name][:]), strict=True)
        for masked in (file["missing"], [file["missing"]], file["missing"][:]):
            with pytest.raises(TypeError, match="no mask"):
                save_file({"v": masked}, "a.huf")
            with pytest.raises(TypeError, match="no mask"):
                huffpy.save("a.huf", masked)
        with pytest.raises(TypeError, match="no mask"):
            huffpy.compress(file["missing"])


def test_big_endian_arrays_4_bit_floats_and_file_objects_are_saved():
    big, file = np.arange(600_000).reshape(2, -1).astype(">f4"), io.BytesIO()
    small = np.array([[0.5, -1, 6, 0], [1.5, 2, 3, -4]], ml_dtypes.float4_e2m1fn)
    save_file({"big": big, "small": small}, file)
    stored = dict(safetensors.deserialize(huffpy.decompress(file.getvalue())))
    assert (stored["small"]["dtype"], stored["small"]["data"][0]) == ("F4", 0xA1)
    with safe_open(io.BytesIO(file.getvalue())) as opened:
        assert (opened.get_tensor("big") == big).all()
        assert opened.get_tensor("small").tobytes() == small.tobytes()
        assert opened.get_slice("small")[1].tobytes() == small[1].tobytes()


def test_a_slice_reads_only_its_rows():
    tensor, file = RANDOM.normal(size=(30_000, 200)).astype("f4"), io.BytesIO()
    save_file({"t": tensor}, file)
    source = Counted(file.getvalue())
    with safe_open(source) as opened:
        for index in np.s_[::15_000, 0:0, ::-15_000, 5:20:3, 20:5:-3]:
            np.testing.assert_array_equal(opened.get_slice("t")[index], tensor[index], strict=True)
    assert source.taken < len(file.getvalue()) / 2


def test_a_transposed_array_gains_by_a_transposed_base():
    old = RANDOM.normal(size=(300, 500))
    for new, base in [(old.T, old.T), (old.T, old.T.copy()), (old.T.copy(), old.T)]:
        huffpy.save("new.huf", new, base=base)
        assert Path("new.huf").stat().st_size < 5000
        assert (huffpy.load("new.huf", base=base) == new).all()


def test_a_base_that_is_a_difference_is_named_at_the_callers_line():
    steps = RANDOM.normal(size=99_999)
    huffpy.save("1.huf", steps)
    huffpy.save("2.huf", steps, base="1.huf")
    with pytest.warns(UserWarning, match="base") as caught:
        huffpy.save("3.huf", steps, base="2.huf")
    assert "itself a difference" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_folder_is_loaded_as_transformers_would(tmp_path):
    def value():
        return load_folder(tmp_path, "np")["w"]

    save_file({"w": np.array(1)}, "model-1.safetensors.huf")
    Path("model.safetensors.index.json").write_text(json.dumps({"weight_map": {"w": "model-1.safetensors"}}))
    assert value() == 1
    save_file({"w": np.array(2)}, "model.safetensors.huf")
    assert value() == 2
    safetensors.numpy.save_file({"w": np.array(3)}, "model-1.safetensors")
    assert value() == 3
    safetensors.numpy.save_file({"w": np.array(4)}, "model.safetensors")
    assert value() == 4


def test_a_lazy_array_on_a_file_object_can_be_pickled(grid):
    file = io.BytesIO(b"before")
    file.seek(6)
    huffpy.save(file, grid)
    file.seek(6)
    lazy = huffpy.open_array(file)
    assert (lazy[900] == grid[900]).all()
    assert (pickle.loads(pickle.dumps(lazy))[...] == grid).all()


def test_a_seek_reaches_what_was_appended():
    Path("log.huf").write_bytes(huffpy.compress(b"abra"))
    with huffpy.open("log.huf") as file:
        assert file.seek(0, io.SEEK_END) == 4
        with huffpy.open("log.huf", "ab") as writer:
            writer.write(b"cadabra")
        assert (file.seek(7), file.read()) == (7, b"abra")


class Flaky(io.BytesIO):
    """Raises once, after the work of one of its calls is done."""

    def __init__(self, data, error):
        super().__init__(data)
        self.error, self.countdown = error, -1

    def count(self, result):
        self.countdown -= 1
        if self.countdown == 0:
            raise self.error
        return result

    def read(self, size):
        return self.count(super().read(size))

    def seek(self, *arguments):
        return self.count(super().seek(*arguments))


@pytest.fixture(scope="module")
def weights():
    tensors, file = {name: RANDOM.integers(0, 99, 2_500_000, "i4") for name in "ab"}, io.BytesIO()
    save_file(tensors, file)
    return tensors, file.getvalue()


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("call", range(1, 9))
def test_an_error_is_passed_on_and_a_tensor_can_be_tried_again(weights, error, call):
    tensors, packed = weights
    source = Flaky(packed, error("once"))
    with safe_open(source) as file:
        source.countdown = call
        with pytest.raises(error, match="once"):
            file.get_tensor("b")
        assert (file.get_tensor("b") == tensors["b"]).all()

    original = huffpy.decompress(packed)[:99_999]
    base = Flaky(packed, error("once"))
    base.countdown = 3 * call
    with pytest.raises(error, match="once"):
        huffpy.compress(original, base=base)


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_a_writer_on_a_file_object_is_completed_at_exit(python, mode):
    data = "b'abc'" if mode == "wb" else "'abc'"
    python(f"""
import atexit
atexit.register(lambda: h.write({data}))
import huffpy
def g(): pass
f = open('a.huf', 'wb'); h = huffpy.open(f, '{mode}'); h.write({data})
""")
    assert huffpy.decompress(Path("a.huf").read_bytes()) == b"abcabc"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's access lists and files without a name")
class TestReplacing:
    def test_owner_group_mode_and_list_are_kept(self):
        Path("a.huf").write_bytes(b"old")
        Path("a.huf").chmod(0o764)
        with contextlib.suppress(PermissionError):
            os.chown("a.huf", 1234, 4321)
        entries = [(1, 7, -1), (2, 4, 99), (4, 0, -1), (16, 6, -1), (32, 4, -1)]
        acl = b"\2\0\0\0" + np.array(entries, "<u2,<u2,<i4").tobytes()
        with contextlib.suppress(OSError):
            os.setxattr("a.huf", "system.posix_acl_access", acl)

        def access():
            status = Path("a.huf").stat()
            lists = [os.getxattr("a.huf", name) for name in os.listxattr("a.huf")]
            return status.st_uid, status.st_gid, status.st_mode, lists

        before = access()
        huffpy.save("a.huf", [1])
        assert (access(), huffpy.load("a.huf")) == (before, 1)

    def test_a_kill_leaves_no_draft(self):
        script = "import huffpy, os; f = huffpy.open('a', 'wb', atomic=True); f.write(bytes(9 << 20)); os.kill(0, 9)"
        assert subprocess.run([sys.executable, "-c", script], start_new_session=True).returncode == -signal.SIGKILL
        assert not list(Path().iterdir())

    def test_a_new_name_is_synced_and_a_refused_chmod_does_no_harm(self):
        strace = ["strace", "-fyo", "calls", "-e", "trace=fsync,fchmod", "-e", "inject=fchmod:error=EPERM"]
        subprocess.run([*strace, sys.executable, "-c", "import huffpy; huffpy.save('a.huf', [1])"], check=True)
        calls = Path("calls").read_text()
        assert f"<{Path.cwd()}>)" in calls
        assert "INJECTED" in calls
        assert huffpy.load("a.huf") == 1

    def test_an_error_names_the_path(self):
        with pytest.raises(FileNotFoundError) as caught:
            huffpy.save("missing/a.huf", [1])
        assert caught.value.filename.endswith("missing/a.huf")
