"""Types for annotations. `import huffpy` leaves this out, since `typing` takes long to load."""

import os
from typing import Any, Literal, Protocol, TypeAlias


class Buffer(Protocol):
    def __buffer__(self, flags: int, /) -> memoryview: ...


class ArrayLike(Protocol):
    def __array__(self) -> Any: ...


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


Data: TypeAlias = Buffer | ArrayLike
Level: TypeAlias = int | Literal["fast", "best"]
Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Base: TypeAlias = str | os.PathLike[str] | Data | Readable
