"""A very fast Huffman compressor, at its best on numbers, as arrays or as text.

>>> decompress(compress(b"abracadabra"))
b'abracadabra'
"""

from huffpy._errors import DamagedError, HuffError, LimitError, TruncatedError, WrongBaseError
from huffpy._file import HuffFile, open
from huffpy._hosts import register
from huffpy._lazy import open_array
from huffpy._memory import compress, decompress, decompress_into
from huffpy._native import VERSION as _VERSION
from huffpy._npy import load, save

__all__: list[str] = [
    "DamagedError",
    "HuffError",
    "HuffFile",
    "LimitError",
    "TruncatedError",
    "WrongBaseError",
    "compress",
    "decompress",
    "decompress_into",
    "load",
    "open",
    "open_array",
    "register",
    "save",
]

__version__: str = _VERSION


def __getattr__(name: str) -> object:
    """Imports a submodule when it is first used, since most of them need another library."""
    if name not in {"hdf5", "numcodecs", "safetensors", "zarr"}:
        raise AttributeError(f"module 'huffpy' has no attribute {name!r}")
    return __import__(f"huffpy.{name}", fromlist=[name])
