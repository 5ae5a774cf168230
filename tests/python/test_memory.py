"""`compress`, `decompress` and `decompress_into`."""

import array
import ctypes
import gzip
import io
import mmap
from pathlib import Path

import huffpy
import kinds
import numpy as np
import pytest

TEXT = b"".join(b"line %d of the text\n" % (n * n) for n in range(9000))


@pytest.mark.parametrize("dtype", kinds.TYPES, ids=str)
def test_every_array_gives_its_bytes_in_c_order(dtype):
    for source in kinds.arrangements(kinds.of_type(dtype)):
        packed, out = huffpy.compress(source), np.empty(source.shape, dtype)
        assert huffpy.decompress(packed) == kinds.bytes_of(source)
        assert huffpy.decompress_into(packed, out) == source.nbytes
        assert out.tobytes() == kinds.bytes_of(source)


def test_long_strided_arrays_and_other_buffers(grid):
    mapped = mmap.mmap(-1, 99)
    strided = [grid.T, grid.reshape(2, -1)[:, ::-1], np.broadcast_to(grid[0], (700, 1000))]
    for source in [*strided, np.float32(3), array.array("h", range(999)), memoryview(TEXT)[::3]]:
        assert huffpy.decompress(huffpy.compress(source)) == source.tobytes()
    for source in [b"", b"a", bytearray(TEXT), mapped, (ctypes.c_int * 9)(4)]:
        assert huffpy.decompress(bytearray(huffpy.compress(source))) == bytes(source)


def test_objects_are_refused():
    objects = np.array([{}, 1], object)
    inside = np.zeros(2, [("a", "i4"), ("b", "O")])
    for source in [objects, memoryview(objects), inside, np.array(["a"], np.dtypes.StringDType()), "text", 7]:
        with pytest.raises(TypeError):
            huffpy.compress(source)
    with pytest.raises(TypeError):
        huffpy.decompress_into(huffpy.compress(bytes(16)), objects)


def test_the_shape_is_told(grid):
    without_rows = 19_248
    assert len(huffpy.compress(grid[:16])) < 0.6 * without_rows
    # The fast level looks for no rows by itself, so there only the shape can give them.
    assert len(huffpy.compress(grid[:16], level=1)) < 0.6 * len(huffpy.compress(grid[:16].tobytes(), level=1))


@pytest.mark.parametrize(("level", "flag"), [(1, "-1"), ("fast", "-2"), (6, "-3"), ("best", "-7"), (19, "-9")])
def test_levels_and_threads_give_the_commands_bytes(huff, grid, level, flag):
    data = TEXT + grid.tobytes()
    expected = huff(flag, stdin=data)
    for threads in (1, 3, 0):
        assert huffpy.compress(bytearray(data), level=level, threads=threads) == expected
        assert huffpy.decompress(expected * 2, threads=threads) == data * 2


def test_wrong_arguments():
    for settings in [{"level": 0}, {"level": "quick"}, {"threads": -1}]:
        with pytest.raises(ValueError, match=r"level|threads"):
            huffpy.compress(b"", **settings)
    with pytest.raises(TypeError):
        huffpy.compress(b"", level=2.5)
    packed = huffpy.compress(bytes(12))
    for out in [bytes(12), np.zeros((3, 4), "u1", order="F"), np.zeros(24, "u1")[::2]]:
        with pytest.raises((BufferError, ValueError), match=r"writable|contiguous"):
            huffpy.decompress_into(packed, out)
    shared = bytearray(packed)
    with pytest.raises(ValueError, match="share memory"):
        huffpy.decompress_into(memoryview(shared).toreadonly(), shared)


def test_each_failure_has_its_class():
    packed = huffpy.compress(TEXT)
    with pytest.raises(huffpy.DamagedError, match="gzip data"):
        huffpy.decompress(gzip.compress(TEXT))
    with pytest.raises(huffpy.LimitError, match="limit of 9 bytes"):
        huffpy.decompress(packed, max_size=9)
    with pytest.raises(huffpy.LimitError, match="too short"):
        huffpy.decompress_into(packed, bytearray(9))
    assert huffpy.decompress(packed, max_size=len(TEXT)) == TEXT
    assert issubclass(huffpy.HuffError, OSError)


def test_every_cut_and_changed_byte_is_an_error():
    packed = huffpy.compress(TEXT[:700])
    for at in range(len(packed)):
        with pytest.raises(EOFError):
            huffpy.decompress(packed[:at])
        with pytest.raises(huffpy.HuffError):
            huffpy.decompress(packed[:at] + bytes([packed[at] ^ 0xFF]) + packed[at + 1 :])


def test_a_base_of_any_kind(huff):
    old = np.random.default_rng(3).normal(size=600_000).astype("f4")
    new = np.nextafter(old, np.float32(9))
    old.tofile("old")
    for base in [old, old.tobytes(), "old", Path("old"), io.BytesIO(old.tobytes())]:
        packed = huffpy.compress(new, base=base, threads=2)
        assert len(packed) < new.nbytes / 10
        assert huffpy.decompress(packed, base=base, threads=2) == new.tobytes()
    assert huff("-d", "--base", "old", stdin=packed) == new.tobytes()
    for base, words in [(None, "missing"), (old[1:], "wrong base"), (new, "has changed")]:
        with pytest.raises(huffpy.WrongBaseError, match=words):
            huffpy.decompress(packed, base=base)
