"""`open` and `HuffFile`, alone and under other libraries."""

import io
import os
import pickle
import random
import shutil
import subprocess
import tarfile
import threading
from functools import partial
from pathlib import Path

import fsspec
import huffpy
import joblib
import nibabel
import numpy as np
import pandas as pd
import pytest


class Counted(io.BytesIO):
    taken = 0

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


def test_any_pieces_on_any_threads_give_the_commands_bytes(huff, grid):
    data = grid.tobytes() * 5
    expected = huff("-c", stdin=data)
    for threads, piece in [(1, 70_001), (2, 70_001), (3, 1 << 20), (2, 7_000_001), (0, len(data))]:
        with huffpy.open("out.huf", "wb", threads=threads) as file:
            assert sum(file.write(data[at : at + piece]) for at in range(0, len(data), piece)) == file.tell()
        assert Path("out.huf").read_bytes() == expected


def test_modes(huff):
    with huffpy.open("a.huf", "xt", encoding="utf-16-le", newline="\r\n") as file:
        file.write("één\n")
    with pytest.raises(FileExistsError):
        huffpy.open("a.huf", "x")
    with huffpy.open(Path("a.huf"), "at", encoding="utf-16-le") as file:
        file.write("twee\n")
    for arguments in [
        {"mode": "r+"},
        {"mode": "wbt"},
        {"mode": "w", "encoding": "utf8"},
        {"mode": "w", "level": 0},
    ]:
        with pytest.raises(ValueError, match=r"mode|level"):
            huffpy.open("a.huf", **arguments)
    with pytest.raises(ValueError, match="is the base"):
        huffpy.open("a.huf", "w", base="a.huf")
    with huffpy.open(b"a.huf", "rt", encoding="utf-16-le") as file:
        assert list(file) == ["één\n", "twee\n"]
    assert huff("-dc", "a.huf").decode("utf-16-le") == "één\r\ntwee\n"


def test_seeking_passes_over_blocks():
    data = np.random.default_rng(1).bytes(9 << 20)
    source = Counted(b"front" + huffpy.compress(data))
    source.seek(5)
    with huffpy.HuffFile(source) as file:
        assert file.seek(-10, io.SEEK_END) == len(data) - 10
        assert file.read(99) == data[-10:]
        assert source.taken < 2 << 20
        assert (file.seek(7), file.peek(1)[:1], file.read1(3), file.tell()) == (7, data[7:8], data[7:10], 10)
        assert file.read() == data[10:]
        assert (file.seek(-1), file.seek(1 << 40), file.read()) == (0, len(data), b"")
    assert not source.closed


def test_what_a_file_cannot_do():
    writer, reader = huffpy.HuffFile(io.BytesIO(), "w"), huffpy.HuffFile(io.BytesIO(huffpy.compress(b"abc")))
    for refused in [
        writer.read,
        writer.fileno,
        reader.fileno,
        lambda: writer.seek(0),
        lambda: reader.write(b""),
    ]:
        with pytest.raises(io.UnsupportedOperation):
            refused()
    for file in (writer, reader):
        file.close()
        file.close()
        with pytest.raises(ValueError, match="closed"):
            file.tell()


def test_a_flush_lets_a_reader_decode_what_was_written():
    output = io.BytesIO()
    with huffpy.open(output, "w") as file:
        file.write(b"so far")
        file.flush()
        reader = huffpy.open(io.BytesIO(output.getvalue()))
        assert reader.read1() == b"so far"
        with pytest.raises(EOFError):
            reader.read()


def test_damage_and_limits_while_reading(grid):
    packed = huffpy.compress(grid)
    with pytest.raises(huffpy.DamagedError):
        huffpy.open(io.BytesIO(packed[:999] + bytes(9) + packed[1008:])).read()
    with pytest.raises(huffpy.LimitError):
        huffpy.open(io.BytesIO(packed), max_size=2 << 20).read()


def test_a_frame_is_not_ended_after_a_failed_write(grid):
    class Full(io.BytesIO):
        def write(self, data):
            if self.tell():
                raise ZeroDivisionError
            return super().write(data)

    output = Full()
    with pytest.raises(ZeroDivisionError), huffpy.open(output, "w", threads=1) as file:
        file.write(grid)
    with pytest.raises(huffpy.TruncatedError):
        huffpy.decompress(output.getvalue())


@pytest.mark.parametrize("threads", [2, 5])
def test_only_the_calling_thread_writes_and_its_failure_stops_the_others(threads):
    class Watched(io.BytesIO):
        room = 1 << 30

        def write(self, data):
            writers.add(threading.get_ident())
            if self.tell() > self.room:
                raise ZeroDivisionError
            return super().write(data)

    # Blocks of zeros overtake the others.
    noise = random.Random(1).randbytes(1 << 20)
    data = b"".join(bytes(1 << 20) if block % 4 else noise for block in range(40))
    writers, whole, full = set(), Watched(), Watched()
    with huffpy.open(whole, "w", threads=threads) as file:
        file.write(data)
    assert whole.getvalue() == huffpy.compress(data)
    full.room = 3 << 20
    with pytest.raises(ZeroDivisionError), huffpy.open(full, "w", threads=threads) as file:
        file.write(data)
    assert whole.getvalue().startswith(full.getvalue())
    assert writers == {threading.get_ident()}


def test_an_unbuffered_file_may_take_little_at_a_time(grid):
    class Slow(io.RawIOBase):
        taken = b""

        def write(self, data):
            self.taken += bytes(data[:50_000])
            return min(len(data), 50_000)

    with huffpy.open(output := Slow(), "w") as file:
        file.write(grid)
    assert huffpy.decompress(output.taken) == grid.tobytes()


def through_a_file(write, read):
    with huffpy.open("file.huf", "wb") as file:
        write(file)
    with huffpy.open("file.huf") as file:
        return read(file)


def test_numpy_pickle_and_pandas(grid):
    frame = pd.DataFrame(grid[:, :3], columns=list("xyz"))
    assert (through_a_file(lambda file: np.save(file, grid), np.load) == grid).all()
    assert (through_a_file(lambda file: np.savez(file, a=grid), lambda file: np.load(file)["a"]) == grid).all()
    assert (through_a_file(lambda file: pickle.dump(grid.T, file, 5), pickle.load) == grid.T).all()
    assert through_a_file(frame.to_pickle, pd.read_pickle).equals(frame)
    assert through_a_file(lambda file: frame.to_csv(file, index=False), pd.read_csv).equals(frame.astype("i8"))


def test_tarfile_and_shutil(huff):
    huffpy.register()
    huffpy.register()
    Path("folder").mkdir()
    Path("folder/note").write_text("kept")
    shutil.unpack_archive(shutil.make_archive("all", "hufftar", "folder"), "copy")
    assert Path("copy/note").read_text() == "kept"
    with tarfile.open(fileobj=io.BytesIO(huff("-dc", "all.tar.huf"))) as archive:
        assert archive.getnames() == [".", "./note"]


def test_fsspec_and_joblib(huff, grid):
    huffpy.register()
    with fsspec.open("a.huf", "wt", compression="infer") as file:
        file.write("by fsspec")
    with fsspec.open("a.huf", compression="infer") as file:
        assert file.read() == huff("-dc", "a.huf") == b"by fsspec"
    for name, settings in [("b.huf", {}), ("c", {"compress": ("huff", 1)})]:
        joblib.dump({"grid": grid}, name, **settings)
        assert (joblib.load(name)["grid"] == grid).all()
        assert len(huff("-dc", name)) > grid.nbytes > 1.5 * Path(name).stat().st_size


@pytest.mark.parametrize("is_zip", [True, False])
def test_torch(is_zip):
    torch = pytest.importorskip("torch")
    weights = torch.randn(300, 200).bfloat16()
    save = partial(torch.save, weights, _use_new_zipfile_serialization=is_zip)
    loaded = through_a_file(save, partial(torch.load, weights_only=is_zip))
    assert torch.equal(loaded, weights)


def test_tell_while_another_thread_reads():
    class Slow(io.BytesIO):
        def read(self, size=-1):
            is_reading.set()
            may_go_on.wait()
            return super().read(size)

    is_reading, may_go_on = threading.Event(), threading.Event()
    file = huffpy.open(Slow(huffpy.compress(b"abc")))
    reader = threading.Thread(target=file.read)
    reader.start()
    is_reading.wait()
    try:
        assert file.tell() == 0
    finally:
        may_go_on.set()
        reader.join()
    assert file.tell() == 3


@pytest.mark.parametrize("encoding", ["utf-16", "UTF32", "utf-8-sig"])
@pytest.mark.parametrize("first_mode", ["wt", "at"])
def test_text_has_one_byte_order_mark(encoding, first_mode):
    for mode, line in [(first_mode, "één\n"), ("at", "twee\n")]:
        with huffpy.open("a.huf", mode, encoding=encoding) as file:
            file.write(line)
    assert huffpy.open("a.huf").read() == "één\ntwee\n".encode(encoding)
    assert huffpy.open("a.huf", "rt", encoding=encoding).read() == "één\ntwee\n"


@pytest.mark.parametrize("buffering", [0, -1])
@pytest.mark.parametrize(("method", "size"), [("read", -1), ("read", 700_000), ("read1", -1), ("readline", -1)])
def test_a_non_blocking_read_goes_on(grid, buffering, method, size):
    packed, got, (output, end) = io.BytesIO(huffpy.compress(grid)), [], os.pipe()
    os.set_blocking(output, False)
    with os.fdopen(output, "rb", buffering) as pipe, os.fdopen(end, "wb", 0) as writer, huffpy.open(pipe) as file:
        while not got or got[-1]:
            try:
                got.append(getattr(file, method)(size))
            except BlockingIOError:
                if not writer.write(packed.read(4000)):
                    writer.close()
    assert b"".join(got) == grid.tobytes()


def test_a_seek_forwards_writes_zeros(grid, monkeypatch):
    with huffpy.open("a.huf", "w") as file:
        assert (file.seek(3), file.write(b"a"), file.seek(2 << 20, io.SEEK_CUR)) == (3, 1, 4 + (2 << 20))
        with pytest.raises(io.UnsupportedOperation, match="only seek forwards"):
            file.seek(3)
    assert huffpy.open("a.huf").read() == b"\0\0\0a" + bytes(2 << 20)
    image = nibabel.Nifti1Image(grid, np.eye(4))
    image.header.set_data_offset(1024)
    monkeypatch.setitem(nibabel.openers.ImageOpener.compress_ext_map, ".huf", (huffpy.open, ("mode",)))
    files = image.make_file_map({"image": "a.nii.huf"})
    image.to_file_map(files)
    assert huffpy.open("a.nii.huf").read()[1024:] == grid.tobytes("F")
    assert (nibabel.Nifti1Image.from_file_map(files).get_fdata() == grid).all()


def test_an_archive_takes_an_owner_and_a_group():
    huffpy.register()
    Path("folder").mkdir()
    names = [shutil.make_archive("a", kind, "folder", owner="daemon", group="daemon") for kind in ("tar", "hufftar")]
    with tarfile.open(names[0]) as plain, tarfile.open(fileobj=huffpy.open(names[1])) as packed:
        assert packed.next().get_info() == plain.next().get_info()


def test_the_systems_python_unpacks_within_the_folder():
    """Debian 12's is older than tarfile's filters."""
    python = "/usr/bin/python3"
    if not Path(python).exists() or subprocess.call([python, "-c", "import tomllib"]):
        pytest.skip("needs Python 3.11 or later there")
    for name, member in [("good", "inner/note"), ("bad", "../outside")]:
        with huffpy.open(f"{name}.tar.huf", "w") as file, tarfile.open(fileobj=file, mode="w") as archive:
            archive.addfile(tarfile.TarInfo(member))
    Path("huffpy").symlink_to(Path(huffpy.__file__).parent)
    script = "import huffpy, shutil, sys; huffpy.register(); shutil.unpack_archive(sys.argv[1], 'out')"
    assert [subprocess.call([python, "-c", script, f"{name}.tar.huf"]) for name in ("good", "bad")] == [0, 1]
    assert (Path("out/inner/note").exists(), Path("outside").exists()) == (True, False)
