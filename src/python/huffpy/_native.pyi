from collections.abc import Callable, Sequence
from typing import final

from huffpy._types import Data, Readable

VERSION: str

@final
class Layout:
    def __new__(cls, fields: Sequence[tuple[int, bool, bool]], shape: Sequence[int], start: int) -> Layout: ...

@final
class Encoder:
    def __new__(
        cls,
        write: Callable[[bytes], object],
        level: int,
        threads: int,
        base: Readable | None,
        layout: Layout | None,
        verify: bool,
        is_faulty: bool = False,
    ) -> Encoder: ...
    def write(self, data: Data) -> int: ...
    def flush(self, is_last: bool) -> None: ...
    def warnings(self) -> list[str]: ...

@final
class Decoder:
    def __new__(cls, file: Readable, max_size: int | None, base: Readable | None, is_single_frame: bool) -> Decoder: ...
    def readinto(self, out: Data) -> int | None: ...
    def seek(self, offset: int, whence: int) -> int: ...
    def consumed(self) -> int: ...

@final
class KeepAlive:
    def __new__(cls, object: object) -> KeepAlive: ...

def decompress(data: Data, max_size: int | None, threads: int, base: Readable | None) -> bytes: ...
def decompress_into(data: Data, out: Data, threads: int, base: Readable | None) -> int: ...
