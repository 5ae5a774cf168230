"""Checking the arguments that many functions share."""

from __future__ import annotations

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from huffpy._types import Level

DEFAULT_LEVEL: int = 3
_NAMED_LEVELS: dict[str, int] = {"fast": 1, "best": 9}


def level_number(level: Level) -> int:
    """One of the command's numbers, from 1 to 9."""
    if isinstance(level, str):
        if level in _NAMED_LEVELS:
            return _NAMED_LEVELS[level]
    elif isinstance(level, bool) or not hasattr(level, "__index__"):
        raise TypeError(f"a level is a whole number or a name, not {level!r}")
    elif level >= 1:
        return min(int(level), 9)
    raise ValueError(f"a level is a number from 1 up, 'fast' or 'best', not {level!r}")


def check_counts(threads: int, max_size: int | None = None) -> None:
    if threads < 0 or (max_size is not None and max_size < 0):
        raise ValueError("threads and max_size cannot be negative")
