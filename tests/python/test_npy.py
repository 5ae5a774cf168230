"""`save` and `load`."""

import io
import os
from pathlib import Path

import huffpy
import kinds
import numpy as np
import pytest


def facts(array):
    return array.dtype, array.shape, np.isfortran(array), kinds.bytes_of(array)


@pytest.mark.parametrize("dtype", [dtype for dtype in kinds.TYPES if dtype is not kinds.PADDED], ids=str)
def test_type_shape_and_order_come_back(dtype):
    for source in kinds.arrangements(kinds.of_type(dtype)):
        huffpy.save("a.huf", source)
        assert facts(huffpy.load("a.huf")) == facts(source)
        by_numpy = np.load(io.BytesIO(huffpy.decompress(Path("a.huf").read_bytes())))
        assert kinds.bytes_of(by_numpy) == kinds.bytes_of(source)


def test_a_long_header_and_a_file_object():
    source, file = kinds.of_type(kinds.WIDE, (2,)), io.BytesIO()
    huffpy.save(file, source)
    assert facts(huffpy.load(io.BytesIO(file.getvalue()))) == facts(source)


def test_the_command_and_numpy_agree_with_it(huff, grid):
    np.save("x.npy", grid.T)
    huff("compress", "x.npy")
    loaded = huffpy.load("x.npy.huf")
    assert facts(loaded) == facts(grid.T)
    assert loaded.flags.writeable
    huffpy.save("y.npy.huf", grid.T, threads=2, base="x.npy")
    huff("-d", "--base", "x.npy", "y.npy.huf")
    assert facts(np.load("y.npy")) == facts(huffpy.load("y.npy.huf", base="x.npy")) == facts(grid.T)


def test_it_never_unpickles_and_refuses_what_is_no_array():
    np.save(pickled := io.BytesIO(), np.array([{}]))
    np.save(whole := io.BytesIO(), np.arange(99))
    cases = [
        (pickled.getvalue(), ValueError, "pickled"),
        (b"some text", ValueError, "not a .npy"),
        (whole.getvalue().replace(b"(99,)", b"(-9,)"), ValueError, "malformed"),
        (whole.getvalue()[:-1], huffpy.TruncatedError, "ends before"),
        (
            whole.getvalue().replace(b"(99,), }" + b" " * 14, b"(9999999999999999,), }"),
            MemoryError,
            "allocate",
        ),
    ]
    for original, error, words in cases:
        with pytest.raises(error, match=words):
            huffpy.load(io.BytesIO(huffpy.compress(original)))
    with pytest.raises(huffpy.TruncatedError):
        huffpy.load(io.BytesIO(huffpy.compress(whole.getvalue())[:-1]))
    with pytest.raises(TypeError):
        huffpy.save("objects.huf", [{}])
    assert not list(Path().iterdir())


def test_a_failed_save_leaves_the_older_file_and_nothing_else(python):
    huffpy.save("kept.huf", [1, 2])
    script = """
import resource, numpy, huffpy
resource.setrlimit(resource.RLIMIT_FSIZE, (99_000, 99_000))
for name in "kept.huf", "new.huf":
    try:
        huffpy.save(name, numpy.random.rand(999_000))
    except OSError as error:
        print(error.strerror)
"""
    assert python(script) == "File too large\nFile too large"
    assert list(Path().iterdir()) == [Path("kept.huf")]
    assert list(huffpy.load("kept.huf")) == [1, 2]


def test_a_link_is_written_through_and_a_mode_kept():
    Path("private").touch(0o600)
    Path("link").symlink_to("private")
    huffpy.save("link", [3])
    huffpy.save(os.devnull, [3])
    assert (Path("private").stat().st_mode & 0o777, list(huffpy.load("private"))) == (0o600, [3])


def test_padding_between_fields_comes_back():
    source = kinds.of_type(np.dtype("u1,f8", align=True))[::2]
    huffpy.save("a.huf", source)
    assert facts(huffpy.load("a.huf")) == facts(source)


def test_arrays_follow_each_other_in_one_file(grid):
    file = io.BytesIO()
    huffpy.save(file, grid)
    np.save(plain := io.BytesIO(), grid.T)
    file.write(huffpy.compress(plain.getvalue()[:99]) + bytes(7) + huffpy.compress(plain.getvalue()[99:]))
    huffpy.save(file, [])
    file.write(b"the rest")
    file.seek(0)
    assert [facts(huffpy.load(file)) for _ in range(3)] == [facts(array) for array in (grid, grid.T, np.array([]))]
    assert file.read() == b"the rest"


def test_a_header_from_python_2():
    np.save(plain := io.BytesIO(), np.ones((2, 3), [("2L", "u1")]))
    old = plain.getvalue().replace(b"(2, 3), }  ", b"(2L, 3L), }")
    assert old != plain.getvalue()
    assert facts(huffpy.load(io.BytesIO(huffpy.compress(old)))) == facts(np.ones((2, 3), [("2L", "u1")]))


def test_a_claimed_shape_counts_against_the_limit():
    np.save(plain := io.BytesIO(), np.arange(99))
    forged = plain.getvalue().replace(b"(99,), }" + b" " * 14, b"(9999999999999999,), }")
    Path("a.huf").write_bytes(huffpy.compress(forged))
    for file in ["a.huf", io.BytesIO(huffpy.compress(forged))]:
        with pytest.raises(huffpy.LimitError):
            huffpy.load(file, max_size=1 << 30)
    assert len(huffpy.load(io.BytesIO(huffpy.compress(plain.getvalue())), max_size=len(plain.getvalue()))) == 99
