"""Arrays of every type and arrangement."""

import ml_dtypes
import numpy as np

PADDED = np.dtype({"names": ["a", "b"], "formats": ["u1", ">f8"], "offsets": [8, 0], "itemsize": 12})
NESTED = np.dtype([("time", "M8[s]"), ("xyz", "<f4", (3,)), ("größe", [("名", "S3"), ("n", ">i2")])])
WIDE = np.dtype([(f"column{index}", "<i2") for index in range(5000)])
TYPES = [
    *("?", "i1", "u1", "<i2", ">u2", "<i4", ">i8", "f2", "f4", ">f8", "g", "c8", ">c16", "G"),
    *("M8[ns]", ">m8[D]", "S5", "U3", "V7"),
    *(ml_dtypes.bfloat16, ml_dtypes.float8_e5m2, PADDED, NESTED),
]


def of_type(dtype, shape=(40, 30)):
    dtype = np.dtype(dtype)
    noise = np.random.default_rng(2).integers(0, 2, int(np.prod(shape)) * dtype.itemsize, np.uint8)
    return np.frombuffer(noise.tobytes(), dtype).reshape(shape)


def arrangements(array):
    """`array` itself is read-only."""
    return [array, np.asfortranarray(array), array[::2, ::-3], array[:0], array[3, 4, ...], array.T[1:]]


def bytes_of(array):
    """As `tobytes`, but with the padding of a structure, which that leaves undefined."""
    return array.view(f"V{array.itemsize}").tobytes()
