#!/usr/bin/env python3
"""Writes and reads arrays through Zarr, with huff and with its peers, and prints a Markdown table.

usage: in_zarr.py FOLDER, which holds .npy files. It needs huffpy and `pip install --group bench`. The store is in
memory, the codecs take turns, the best time counts, and every round trip is verified.
"""

import math
import statistics
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec
from zarr.codecs.numcodecs import PCodec

ROUNDS: int = 5
DEFAULT: str = "zstd, Zarr's default"

CODECS: dict[str, dict[str, Any]] = {
    "huff": {"compressors": {"name": "huff"}},
    DEFAULT: {},
    "Blosc": {"compressors": BloscCodec(cname="zstd", clevel=3, shuffle="shuffle")},
    "pcodec": {"serializer": PCodec(), "compressors": None},
}


def halved(array: Any, most: int) -> tuple[int, ...]:
    """Halves the longest side, the first of equals, until a chunk has at most the given bytes."""
    sides = list(array.shape)
    while math.prod(sides) * array.itemsize > most:
        longest = sides.index(max(sides))
        sides[longest] = (sides[longest] + 1) // 2
    return tuple(sides)


def measure(array: Any, chunks: Any, settings: dict[str, Any]) -> list[float]:
    """Percent of the original, and MB/s in each direction."""
    # numcodecs' pcodec takes no single bytes, so it gets them widened.
    data = array.astype("u2") if "serializer" in settings and array.itemsize == 1 else array
    store: dict[str, Any] = {}
    stored = zarr.create_array(store, shape=data.shape, dtype=data.dtype, chunks=chunks, **settings)
    start = time.perf_counter()
    stored[...] = data
    middle = time.perf_counter()
    back = stored[...]
    end = time.perf_counter()
    assert back.tobytes() == data.tobytes()
    size = sum(len(value) for key, value in store.items() if key != "zarr.json")
    return [
        100 * size / array.nbytes,
        array.nbytes / (middle - start) / 1e6,
        array.nbytes / (end - middle) / 1e6,
    ]


def main() -> None:
    warnings.filterwarnings("ignore", module="zarr")
    arrays = [np.load(file) for file in sorted(Path(sys.argv[1]).glob("*.npy"))]
    print("| chunks | codec | size % | write MB/s | × zstd | read MB/s | × zstd |\n|---|---|--:|--:|--:|--:|--:|")
    for title, most in [("Zarr's default", None), ("64 KiB", 64 << 10)]:
        figures = []
        for array in arrays:
            chunks = halved(array, most) if most else zarr.create_array({}, shape=array.shape, dtype=array.dtype).chunks
            rounds = [[measure(array, chunks, settings) for settings in CODECS.values()] for _ in range(ROUNDS)]
            figures.append(np.max(rounds, axis=0))
        means = dict(zip(CODECS, np.apply_along_axis(statistics.geometric_mean, 0, figures), strict=True))
        for name, (size, there, back) in means.items():
            _, *ratios = means[name] / means[DEFAULT]
            print(f"| {title} | {name} | {size:.1f} | {there:.0f} | {ratios[0]:.2f} | {back:.0f} | {ratios[1]:.2f} |")


if __name__ == "__main__":
    main()
