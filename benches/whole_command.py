#!/usr/bin/env python3
"""Times the whole huff command beside its peers, with peak memory, and prints Markdown tables.

The commands take turns, so that a noisy moment hits all alike. Every round trip is verified.
Needs a release build, GNU time, pigz, lz4, zstd and gzip.
"""

import argparse
import filecmp
import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

HUFF: str = shlex.quote(str(Path(__file__).resolve().parent.parent / "target/release/huff"))

LARGE: int = 300_000_000

# A name, and the commands that turn `large` into `out` and `packed` into `out`.
Pair = tuple[str, str, str]

FILE_TO_FILE: list[Pair] = [
    ("cp", "cp large out", "cp packed out"),
    ("huff", f"{HUFF} compress large out", f"{HUFF} decompress packed out"),
    ("huff -T1", f"{HUFF} compress -T1 large out", f"{HUFF} decompress -T1 packed out"),
    ("pigz -H", "pigz -H < large > out", "pigz -d < packed > out"),
    ("lz4", "lz4 -q large out", "lz4 -qd packed out"),
    ("zstd -1", "zstd -q -1 -T0 large -o out", "zstd -qd packed -o out"),
]

IN_A_PIPE: list[Pair] = [
    (name, f"cat large | {there} | cat > out", f"cat packed | {back} | cat > out")
    for name, there, back in [("cat", "cat", "cat"), ("huff", HUFF, f"{HUFF} -d")]
]

BEST: list[Pair] = [
    ("gzip -6", "gzip -6c large > out", "gzip -dc packed > out"),
    ("huff --best -T1", f"{HUFF} --best -T1 -c large > out", f"{HUFF} -d -T1 -c packed > out"),
]

WITH_BASE: list[Pair] = [
    ("huff alone", *FILE_TO_FILE[1][1:]),
    ("huff --base", f"{HUFF} compress --base base large out", f"{HUFF} decompress --base base packed out"),
    (
        "zstd -3 --patch-from",
        "zstd -qq -3 -T0 --patch-from base large -o out",
        "zstd -qqd --long=31 --patch-from base packed -o out",
    ),
]

SMALL: list[Pair] = [
    ("gzip", "gzip -c large > out", "gzip -dc packed > out"),
    ("huff", f"{HUFF} -c large > out", f"{HUFF} -dc packed > out"),
    ("huff, to a named file", *FILE_TO_FILE[1][1:]),
]


class Bench:
    def __init__(self, folder: Path, rounds: int) -> None:
        self.folder: Path = folder
        self.rounds: int = rounds

    def seconds(self, command: str) -> float:
        # A virtual machine's host may have taken back free memory. Touching it first spares whichever
        # command comes next from paying for that. The same pages need not come back, so more are touched.
        copies: list[Path] = [self.folder / name for name in ("out", "spare", "spare2")]
        for copy in copies:
            shutil.copyfile(self.folder / "large", copy)
        for copy in copies:
            copy.unlink()
        # A shell would add its own start-up, so the last redirection is made here.
        command, redirects = re.subn(" > out$", "", command)
        words: list[str] = ["sh", "-c", command] if re.search("[<>|]", command) else shlex.split(command)
        with open(self.folder / "out" if redirects else os.devnull, "wb") as stdout:
            start: float = time.perf_counter()
            subprocess.run(words, cwd=self.folder, stdout=stdout, check=True)
            return time.perf_counter() - start

    def peak_mib(self, command: str) -> float:
        """The peak resident memory of the command's largest process."""
        self.seconds(f"/usr/bin/time -f %M -o peak sh -c {shlex.quote(command)}")
        return int((self.folder / "peak").read_text()) / 1024

    def round_trip(self, pair: Pair, measure: Callable[[str], float]) -> tuple[float, float, float]:
        """The size in percent, and what `measure` gives in each direction."""
        large, packed, out = (self.folder / name for name in ("large", "packed", "out"))
        there: float = measure(pair[1])
        out.replace(packed)
        back: float = measure(pair[2])
        filecmp.clear_cache()
        if not filecmp.cmp(large, out, shallow=False):
            sys.exit(f"the round trip of {pair[0]} changed the bytes")
        return 100 * packed.stat().st_size / large.stat().st_size, there, back

    def table(self, title: str, pairs: list[Pair], data: bytes, repeat: int = 1) -> None:
        rounds: int = self.rounds * repeat
        (self.folder / "large").write_bytes(data)
        turns = [[self.round_trip(pair, self.seconds) for pair in pairs] for _ in range(rounds)]
        print(f"\n{title}, {len(data):,} bytes; median (and least) of {rounds} rounds\n")
        against: str = f"× {pairs[0][0]}'s time"
        print(
            f"| command | size % | compress ms | {against} | peak MiB | decompress ms | {against} | peak MiB |"
        )
        print("|---|--:|--:|--:|--:|--:|--:|--:|")
        for row, pair in enumerate(pairs):
            memory: tuple[float, float, float] = self.round_trip(pair, self.peak_mib)
            cells: list[str] = [pair[0], f"{memory[0]:.1f}"]
            for column in (1, 2):
                ours, first = ([turn[at][column] for turn in turns] for at in (row, 0))
                median: float = statistics.median(ours)
                digits: int = 2 if median < 0.01 else 0
                cells.append(f"{1e3 * median:.{digits}f} ({1e3 * min(ours):.{digits}f})")
                cells.append(f"{median / statistics.median(first):.2f} ({min(ours) / min(first):.2f})")
                cells.append(f"{memory[column]:.0f}")
            print(f"| {' | '.join(cells)} |", flush=True)

    def best(self, files: list[Path]) -> None:
        print(f"\n--best on one thread, as a multiple of gzip -6's speed; median of {self.rounds} rounds\n")
        print("| input | compress | decompress | decompress, writing a file too | peak MiB |")
        print("|---|--:|--:|--:|--:|")

        def turn(pair: Pair) -> tuple[float, float, float]:
            _, there, to_file = self.round_trip(pair, self.seconds)
            return there, self.seconds(pair[2].removesuffix(" > out")), to_file

        rows: list[list[float]] = []
        for file in files:
            shutil.copyfile(file, self.folder / "large")
            turns = [[turn(pair) for pair in BEST] for _ in range(self.rounds)]
            rows.append([statistics.median(gzip[at] / huff[at] for gzip, huff in turns) for at in range(3)])
            peak: float = max(self.round_trip(BEST[1], self.peak_mib)[1:])
            print(f"| {file.name} |", *(f"{ratio:.2f} |" for ratio in rows[-1]), f"{peak:.0f} |")
        means = map(statistics.geometric_mean, zip(*rows))
        print("| geometric mean |", *(f"{ratio:.2f} |" for ratio in means), "|", flush=True)

    def memory_by_length(self, data: bytes) -> None:
        (self.folder / "large").write_bytes(data)
        print(
            "\nPeak memory with two threads, in a pipe\n\n| input | compress MiB | decompress MiB |\n|---|--:|--:|"
        )
        for length in (100_000_000, 5_000_000_000):
            source: str = f"while cat large; do :; done | head -c {length}"
            timed: str = f"/usr/bin/time -f %M -o {{}} {HUFF} -T2"
            self.seconds(f"{source} | {timed.format('there')} | {timed.format('back')} -d | cksum > sum")
            self.seconds(f"{source} | cksum | cmp - sum")
            there, back = (int((self.folder / name).read_text()) / 1024 for name in ("there", "back"))
            print(f"| {length / 1e9:g} GB | {there:.0f} | {back:.0f} |", flush=True)


def processor() -> str:
    fields: dict[str, str] = dict(re.findall(r"(.+?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
    return f"{fields.get('model name')} (family {fields.get('cpu family')}, model {fields.get('model')})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="files or folders; they are joined and repeated")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--scratch", default="/dev/shm", help="a memory-backed folder with 2 GB free")
    parser.add_argument("--base", type=Path, help="time only the difference of the paths from this file")
    parser.add_argument("--brief", action="store_true", help="print only the first table")
    arguments = parser.parse_args()
    paths: list[Path] = []
    for path in arguments.paths:
        paths += sorted(path.iterdir()) if path.is_dir() else [path]
    files: list[Path] = [path for path in paths if path.is_file() and path.stat().st_size > 0]
    once: bytes = b"".join(file.read_bytes() for file in files)
    if not once:
        sys.exit("found no file with any bytes in it")
    large: bytes = (once * (LARGE // len(once) + 1))[:LARGE]

    print(processor())
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        bench = Bench(Path(folder), arguments.rounds)
        if arguments.base:
            shutil.copyfile(arguments.base, bench.folder / "base")
            bench.table("With a base", WITH_BASE, once)
            return
        bench.table("File to file", FILE_TO_FILE, large)
        if arguments.brief:
            return
        bench.table("Between two cats", IN_A_PIPE, large)
        bench.best(files)
        bench.table("A small file", SMALL, once[:4096], repeat=50)
        bench.memory_by_length(large)


if __name__ == "__main__":
    main()
