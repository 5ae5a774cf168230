"""The end of the interpreter, garbage collection and forks."""

import gc
import io
import os
import subprocess
import weakref
from pathlib import Path

import huffpy
import numpy as np
import pytest
from huffpy.hdf5 import PLUGIN_DIR

# A function's globals make a cycle, so the garbage collector closes what the script leaves open.
WITH_CYCLE = "def unused(): pass\n"


@pytest.mark.parametrize("start", ["", WITH_CYCLE])
@pytest.mark.parametrize(
    ("opening", "data", "count"),
    [
        ("'wb'", "b'abc'", 1),
        ("'wt'", "'abc'", 1),
        ("'wb', threads=2", "b'abc'", 900_000),
        ("'wb', threads=2, base='base'", "b'abc'", 900_000),
        ("'wt', threads=2, base=b'abc' * 900_000", "'abc'", 900_000),
    ],
)
def test_a_file_that_is_left_open_keeps_its_data(python, start, opening, data, count):
    Path("base").write_bytes(b"abc" * 900_000)
    python(f"{start}import huffpy\nf = huffpy.open('a.huf', {opening})\nf.write({data} * {count})")
    assert huffpy.decompress(Path("a.huf").read_bytes(), base="base") == b"abc" * count


def test_a_finaliser_can_code_and_meet_damage(python):
    script = """
import huffpy, os
class Late:
    def __del__(self, huffpy=huffpy, write=os.write):
        data = b'abc' * 900_000
        packed = huffpy.compress(data, threads=2, base=data)
        assert huffpy.decompress(packed, threads=2, base=data) == data
        try:
            huffpy.decompress(packed[:-1])
        except huffpy.TruncatedError:
            write(1, b'done')
late = Late()
"""
    assert python(script) == "done"


@pytest.mark.parametrize(
    "call",
    [
        "huffpy.compress(data)",
        "huffpy.compress(data, threads=2, base=data)",
        "huffpy.decompress(packed, threads=2)",
        "huffpy.open(io.BytesIO(packed)).read()",
    ],
)
def test_a_daemon_thread_does_not_abort_the_exit(python, call):
    script = f"""
import io, os, threading, time, huffpy
data = os.urandom(99_000) * 30
packed = huffpy.compress(data)
def busy():
    while True:
        {call}
for _ in range(3):
    threading.Thread(target=busy, daemon=True).start()
time.sleep(0.05)
print('done')
"""
    assert [python(script) for _ in range(4)] == ["done"] * 4


@pytest.mark.skipif(not Path("/proc").exists(), reason="needs Linux's nm")
def test_no_library_has_an_unwinder_of_its_own():
    for library in [huffpy._native.__file__, *Path(PLUGIN_DIR).iterdir()]:
        needed = subprocess.check_output(["nm", "--dynamic", "--undefined-only", library], text=True)
        assert "_Unwind_Resume" in needed


@pytest.mark.parametrize("mode", ["rb", "wb"])
@pytest.mark.parametrize("role", ["file", "base"])
def test_a_cycle_through_another_file_is_collected(mode, role):
    class Owner(io.BytesIO):
        pass

    owner = Owner(huffpy.compress(b"abc"))
    owner.inner = huffpy.open(owner, mode) if role == "file" else huffpy.open(os.devnull, mode, base=owner)
    alive = weakref.ref(owner)
    # The collector may close it before the writer has ended its frame.
    if mode == "wb" and role == "file":
        owner.close = lambda: None
    del owner
    gc.collect()
    assert alive() is None
    assert not any(isinstance(thing, Owner) for thing in gc.get_objects())


@pytest.mark.parametrize("base", ["None", "'base'", "open('base', 'rb')"])
def test_readers_that_were_opened_before_a_fork(python, base):
    rows = np.random.default_rng(1).integers(0, 999, (64, 1 << 16), "i4")
    Path("base").write_bytes(rows + 1)
    rows.tofile("rows")
    Path("rows.huf").write_bytes(huffpy.compress(rows, base=None if base == "None" else "base"))
    script = f"""
import os, random, huffpy
file, rows, row = huffpy.open('rows.huf', base={base}), open('rows', 'rb').read(), 1 << 18
for worker in range(4):
    if not os.fork():
        starts = random.Random(worker).choices(range(0, len(rows), row), k=150)
        os._exit(any(file.seek(at) != at or file.read(row) != rows[at : at + row] for at in starts))
print([os.wait()[1] for _ in range(4)])
"""
    assert python(script) == "[0, 0, 0, 0]"
