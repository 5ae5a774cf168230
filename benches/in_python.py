#!/usr/bin/env python3
"""Measures the installed huffpy beside zstandard, blosc2 and pcodec, and prints Markdown tables.

usage: in_python.py FOLDER, which holds .npy files. It needs `pip install --group bench`, and the rows for the Rust
library need cargo. The coders take turns, the best time counts, and every round trip is verified.
"""

import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import blosc2
import huffpy
import numpy as np
import pcodec
import zstandard

ROUNDS: int = 7
TURN_SECONDS: float = 0.03
RUST: str = "the Rust library, as bytes"

# Makes the compressed form of an array, and fills an array from that.
Coder = tuple[Callable[[Any], Any], Callable[[Any, Any], object]]


def coders() -> dict[str, Coder]:
    blosc2.set_nthreads(1)
    zstd, unzstd = zstandard.ZstdCompressor(1), zstandard.ZstdDecompressor()
    config = pcodec.ChunkConfig(enable_8_bit=True)
    return {
        "huffpy": (huffpy.compress, huffpy.decompress_into),
        "huffpy, as bytes": (lambda array: huffpy.compress(array.data.cast("B")), huffpy.decompress_into),
        "zstandard -1": (
            zstd.compress,
            lambda packed, out: unzstd.stream_reader(packed).readinto(out.data.cast("B")),
        ),
        "blosc2": (
            lambda array: blosc2.compress2(
                array, typesize=array.itemsize, codec=blosc2.Codec.ZSTD, clevel=3, nthreads=1
            ),
            lambda packed, out: blosc2.decompress2(packed, out, nthreads=1),
        ),
        "pcodec": (
            lambda array: pcodec.standalone.simple_compress(array.ravel(), config),
            lambda packed, out: pcodec.standalone.simple_decompress_into(packed, out.ravel()),
        ),
    }


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def turn(job: Callable[[], object]) -> float:
    """Repeats a job for as long as `cargo bench` does, and gives its best time."""
    times = [seconds(job)]
    while sum(times) < TURN_SECONDS:
        times.append(seconds(job))
    return min(times)


def least(*jobs: Callable[[], object]) -> list[float]:
    return [min(times) for times in zip(*([turn(job) for job in jobs] for _ in range(ROUNDS)), strict=True)]


def in_rust(file: Path) -> list[float]:
    """The library's own size and speeds, by `cargo bench`."""
    command = ["cargo", "bench", "--quiet", "--bench", "in_memory", "--", "--only", "huff default", str(file)]
    table = subprocess.run(command, cwd=Path(__file__).parent, check=True, capture_output=True, text=True).stdout
    cells = table.strip().splitlines()[-1].split("|")
    return [float(cells[index]) for index in (3, 4, 7)]


def beside_peers(files: list[Path]) -> None:
    named = coders()
    figures: dict[str, list[list[float]]] = {name: [] for name in (*named, RUST)}
    for file in files:
        array = np.load(file)
        jobs, sizes, outs = [], [], [np.zeros_like(array) for _ in named]
        for (compress, decompress), out in zip(named.values(), outs, strict=True):
            sizes.append(len(packed := compress(array)))
            jobs += [partial(compress, array), partial(decompress, packed, out)]
        speeds = [array.nbytes / taken / 1e6 for taken in least(*jobs)]
        for index, name in enumerate(named):
            assert outs[index].tobytes() == array.tobytes(), name
            figures[name].append([100 * sizes[index] / array.nbytes, *speeds[2 * index : 2 * index + 2]])
        figures[RUST].append(in_rust(file))
    rows = {
        name: [statistics.geometric_mean(each) for each in zip(*all_, strict=True)] for name, all_ in figures.items()
    }
    print("| coder | size % | compress MB/s | decompress MB/s |\n|---|--:|--:|--:|")
    for name, (size, there, back) in rows.items():
        print(f"| {name} | {size:.1f} | {there:.0f} | {back:.0f} |")


def two_threads(files: list[Path]) -> None:
    data = b"".join(file.read_bytes() for file in files)
    packed, outs = huffpy.compress(data), [bytearray(len(data)) for _ in range(2)]
    print("\n| × one thread | `threads=2` | two Python threads |\n|---|--:|--:|")
    with ThreadPoolExecutor(2) as pool:
        for name, call in {
            "compress": lambda _, threads=1: huffpy.compress(data, threads=threads),
            "decompress_into": lambda out, threads=1: huffpy.decompress_into(packed, out, threads=threads),
        }.items():
            one, two, both = least(
                partial(call, outs[0]),
                partial(call, outs[0], 2),
                lambda call=call: list(pool.map(call, outs)),
            )
            print(f"| {name} | {one / two:.2f} | {2 * one / both:.2f} |")
    assert outs == [data, data]


def delay(job: Callable[[], object], after: float) -> float:
    """How long a job goes on after a signal that is handled as Ctrl-C is. A job that ends first starts again."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, after)
        while True:
            job()
    except KeyboardInterrupt:
        return time.perf_counter() - start - after


def interruptions(files: list[Path]) -> None:
    once = b"".join(file.read_bytes() for file in files)
    data = once * (1 + 600_000_000 // len(once))
    packed, out = huffpy.compress(data, threads=0), bytearray(len(data))
    print("\n| the longest of 10 waits for Ctrl-C, ms | one thread | `threads=2` |\n|---|--:|--:|")
    for name, call in {
        "compress": partial(huffpy.compress, data),
        'compress, `level="best"`': partial(huffpy.compress, data, level="best"),
        "decompress_into": partial(huffpy.decompress_into, packed, out),
    }.items():
        waits = [max(delay(partial(call, threads=threads), 0.01 * at) for at in range(1, 11)) for threads in (1, 2)]
        print(f"| {name} | " + " | ".join(f"{1e3 * wait:.0f}" for wait in waits) + " |")


def in_a_new_process(script: str) -> float:
    return float(subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout)


def overheads() -> None:
    array = np.zeros(8, "f4")
    packed, calls = huffpy.compress(array), range(10_000)
    there, back = least(
        lambda: [huffpy.compress(array) for _ in calls],
        lambda: [huffpy.decompress_into(packed, array) for _ in calls],
    )
    script = "import time; start = time.perf_counter(); import huffpy; print(time.perf_counter() - start)"
    importing = min(in_a_new_process(script) for _ in range(ROUNDS))
    print(f"\nA call on 32 bytes: {1e6 * there / len(calls):.1f} µs to compress, {1e6 * back / len(calls):.1f} back.")
    print(f"`import huffpy`: {1e3 * importing:.1f} ms.")


def memory(file: Path) -> None:
    print("\n| MiB besides the array | `save` | `load` | `write` | `readinto` |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for length in (100_000_000, 1_000_000_000):
            made = f"a = numpy.resize(numpy.load({str(file)!r}).ravel().view('u1'), {length}).view('<i2')"
            steps = [
                (made, "huffpy.save('a.huf', a)", 0),
                ("", "a = huffpy.load('a.huf')", length),
                (made, "f = huffpy.open('b.huf', 'w'); f.write(a); f.close()", 0),
                (f"a = numpy.ones({length}, 'u1')", "huffpy.open('b.huf').readinto(a)", 0),
            ]
            peaks = [
                in_a_new_process(f"""
import os, re, numpy, huffpy
os.chdir({folder!r}); {before}
kib = lambda name: int(re.search(name + r':\\s*(\\d+)', open('/proc/self/status').read())[1])
open('/proc/self/clear_refs', 'w').write('5')
start = kib('VmRSS'); {job}
print((kib('VmHWM') - start - {own} / 1024) / 1024)""")
                for before, job, own in steps
            ]
            print(f"| {length // 10**6} MB | " + " | ".join(f"{peak:.0f}" for peak in peaks) + " |")


def main() -> None:
    files = [file for file in sorted(Path(sys.argv[1]).resolve().glob("*.npy")) if file.stat().st_size >= 1 << 20]
    beside_peers(files)
    two_threads(files)
    interruptions(files)
    overheads()
    memory(files[0])


if __name__ == "__main__":
    main()
