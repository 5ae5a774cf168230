"""Threads, forks, signals, limits on memory and great lengths."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import huffpy
import numpy as np
import pytest


def test_importing_loads_no_other_package(python):
    script = "import sys, huffpy; huffpy.compress(bytearray(9)); print({'numpy', 'zarr', 'h5py'} & {*sys.modules})"
    assert python(script) == "set()"


def test_an_array_that_changes_meanwhile_still_decompresses(grid):
    is_over, view = threading.Event(), grid.view()
    view.flags.writeable = False

    def scribble():
        while not is_over.is_set():
            np.add(grid, 257, out=grid)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(scribble)
        try:
            results = [huffpy.compress(source, threads=threads) for source in (grid, view) for threads in (1, 2) * 6]
        finally:
            is_over.set()
    assert {len(huffpy.decompress(result)) for result in results} == {grid.nbytes}


def test_many_threads(grid):
    def trip(start):
        return huffpy.decompress(huffpy.compress(grid[start:], threads=start % 3)) == grid[start:].tobytes()

    with ThreadPoolExecutor(12) as pool:
        assert all(pool.map(trip, range(0, 1600, 25)))


def test_the_gil_is_released_and_a_fork_is_harmless(python):
    # With so long an interval, the main thread runs only where the other lets go of the GIL.
    script = """
import os, sys, threading, huffpy
sys.setswitchinterval(1000)
data = os.urandom(99_000) * 40
def busy():
    while True:
        huffpy.decompress(huffpy.compress(data, threads=2), threads=2)
threading.Thread(target=busy, daemon=True).start()
for _ in range(20):
    if not os.fork():
        os._exit(huffpy.decompress(huffpy.compress(data, threads=2), threads=2) != data)
    assert os.wait()[1] == 0
os._exit(0)
"""
    assert python(script) == ""


@pytest.mark.parametrize(
    "call",
    [
        "huffpy.compress(zeros, threads=2, level='best')",
        "huffpy.decompress(bomb)",
        "huffpy.open(io.BytesIO(bomb)).readinto(mmap.mmap(-1, 1 << 32))",
    ],
)
def test_a_signal_stops_a_call_midway(python, call):
    script = f"""
import io, mmap, resource, signal, huffpy
zeros, bomb = mmap.mmap(-1, 1 << 32), huffpy.compress(bytes(1 << 20)) * 4096
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.02)
try:
    {call}
except KeyboardInterrupt:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < 2 << 20)
"""
    assert python(script) == "True"


def test_a_claim_that_does_not_fit_is_a_memory_error(python):
    script = """
import resource, huffpy
bomb = huffpy.compress(bytes(1 << 20)) * 9000
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
try:
    huffpy.decompress(bomb)
except MemoryError as error:
    print(error)
"""
    assert python(script) == "no memory for the 9437184000 bytes that the input claims"


def test_past_4_gib():
    source = np.zeros((1 << 32) + 5000, "u1")
    source[-3:] = 1, 2, 3
    packed = huffpy.compress(source, threads=2, level="fast")
    with huffpy.open(io.BytesIO(packed)) as file:
        assert file.seek(-3, io.SEEK_END) == source.size - 3
        assert file.read() == bytes([1, 2, 3])
    source[-3:] = 0
    assert huffpy.decompress_into(packed, source, threads=2) == source.size
    assert list(source[-3:]) == [1, 2, 3]
