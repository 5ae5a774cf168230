"""A read-only fsspec file system that shows compressed files as their originals."""

from __future__ import annotations

import io
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs

from huffpy._file import HuffFile

_PREFIX: str = "huff://"


class HuffFileSystem(AbstractFileSystem):
    """After "huff://" comes a local path, or a URL with a protocol of its own. Options go to that one's file system."""

    protocol: str = "huff"

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        return [cls._strip_protocol(one) for one in path] if isinstance(path, list) else str(path).removeprefix(_PREFIX)

    def _beneath(self, path: str) -> tuple[Any, str]:
        system, own = url_to_fs(self._strip_protocol(path), **self.storage_options)
        return system, own

    def _listing(self, path: str, method: str, detail: bool) -> Any:
        system, own = self._beneath(path)
        found = system.glob(own) if method == "glob" else system.ls(own, detail=False)
        names = [system.unstrip_protocol(name) if "://" in self._strip_protocol(path) else name for name in found]
        return [self.info(name) for name in names] if detail else names

    def ls(self, path: str, detail: bool = True, **_: object) -> Any:
        return self._listing(path, "ls", detail)

    def glob(self, path: str, maxdepth: int | None = None, detail: bool = False, **_: object) -> Any:
        found = self._listing(path, "glob", detail)
        return {info["name"]: info for info in found} if detail else found

    def exists(self, path: str, **_: object) -> bool:
        system, own = self._beneath(path)
        return bool(system.exists(own))

    def isfile(self, path: str) -> bool:
        system, own = self._beneath(path)
        return bool(system.isfile(own))

    def modified(self, path: str) -> Any:
        system, own = self._beneath(path)
        return system.modified(own)

    def info(self, path: str, **_: object) -> dict[str, Any]:
        """A file's size is that of its original."""
        system, own = self._beneath(path)
        info: dict[str, Any] = system.info(own) | {"name": self._strip_protocol(path)}
        if info["type"] == "file":
            with self._open(path) as file:
                info["size"] = file.seek(0, io.SEEK_END)
        return info

    def _open(self, path: str, mode: str = "rb", **_: object) -> HuffFile:
        if mode != "rb":
            raise PermissionError(f"{_PREFIX} only reads; write with huffpy.open")
        system, own = self._beneath(path)
        # huff reads ahead by itself.
        file = HuffFile(system.open(own, "rb", cache_type="none"))
        file._is_ours = True
        return file
