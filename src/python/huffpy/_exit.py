"""Completing the files that are still being written when Python exits.

Later on, the garbage collector closes files in no fixed order, and may close the one beneath a writer first.
"""

from __future__ import annotations

import _weakref
import atexit
import os

from huffpy import _warnings

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from huffpy._file import HuffFile

# By their ids, oldest first, each with the process that opened it.
_writers: dict[int, tuple[_weakref.ReferenceType[HuffFile], int]] = {}


def watch(writer: HuffFile) -> None:
    _writers[id(writer)] = (_weakref.ref(writer), os.getpid())


def forget(writer: HuffFile) -> None:
    _writers.pop(id(writer), None)


@atexit.register
def _complete_all() -> None:
    # A newer file may lie on top of an older one.
    for reference, process in reversed(list(_writers.values())):
        if process == os.getpid() and (writer := reference()) is not None:
            try:
                writer._complete()
            except Exception as error:
                _warnings.warn(f"a file that was left open could not be completed: {error}")
