"""Teaching other libraries the .huf ending."""

from __future__ import annotations

from huffpy._file import HuffFile
from huffpy._settings import DEFAULT_LEVEL

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from tarfile import TarInfo
    from typing import Any


def register() -> None:
    """Teaches fsspec and joblib the name "huff" and the ending .huf, and shutil "hufftar" and .tar.huf.

    fsspec also gets the file system "huff://". Those that are not installed are passed over,
    and calling it again does no harm.
    """
    from importlib.util import find_spec

    _teach_shutil()
    if find_spec("fsspec"):
        from fsspec import register_implementation
        from fsspec.compression import register_compression

        from huffpy._filesystem import HuffFileSystem

        register_implementation("huff", HuffFileSystem, clobber=True)
        register_compression("huff", HuffFile, "huf", force=True)
    if find_spec("joblib"):
        _teach_joblib()


def _teach_joblib() -> None:
    from joblib.compressor import CompressorWrapper, register_compressor

    class Wrapper(CompressorWrapper):
        def compressor_file(self, file: Any, compresslevel: int | None = None) -> HuffFile:
            return HuffFile(file, "wb", level=compresslevel or DEFAULT_LEVEL)

    register_compressor("huff", Wrapper(HuffFile, prefix=b"\x89HUF", extension=".huf"), force=True)


def _teach_shutil() -> None:
    import shutil

    shutil.register_archive_format("hufftar", _pack, description="huff'ed tar-file")
    if "hufftar" not in (name for name, *_ in shutil.get_unpack_formats()):
        shutil.register_unpack_format("hufftar", [".tar.huf"], _unpack, description="huff'ed tar-file")


def _pack(
    base_name: str,
    base_dir: str,
    *,
    owner: str | None = None,
    group: str | None = None,
    dry_run: bool = False,
    **_: object,
) -> str:
    import pathlib
    import tarfile

    user_id, group_id = _id_of(owner, "pwd", "getpwnam"), _id_of(group, "grp", "getgrnam")

    def set_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
        if owner is not None and user_id is not None:
            member.uname, member.uid = owner, user_id
        if group is not None and group_id is not None:
            member.gname, member.gid = group, group_id
        return member

    path = pathlib.Path(f"{base_name}.tar.huf")
    if not dry_run:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Given its own name, the archive leaves itself out.
        with HuffFile(path, "w") as file, tarfile.open(path, "w", file) as archive:
            archive.add(base_dir, filter=set_owner)
    return str(path)


def _id_of(name: str | None, database: str, lookup: str) -> int | None:
    """As with shutil's own formats, a name that the system does not know is ignored."""
    try:
        return None if name is None else int(getattr(__import__(database), lookup)(name)[2])
    except (ImportError, KeyError):
        return None


def _unpack(name: str, folder: str, *, filter: Any = None) -> None:
    import tarfile

    with HuffFile(name) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        if hasattr(tarfile, "data_filter"):
            archive.extractall(folder, filter=filter or "data")
        else:
            archive.extractall(folder, _confined(archive, folder))


def _confined(members: Iterable[TarInfo], folder: str) -> Iterator[TarInfo]:
    """For Python before 3.11.4, which has no filters: nothing may lead out of the folder, or carry privileges."""
    import os
    import pathlib
    import tarfile

    root = pathlib.Path(folder).resolve()
    for member in members:
        member.name = member.name.lstrip("/")
        paths = [root / member.name]
        if member.issym() or member.islnk():
            paths.append((paths[0].parent if member.issym() else root) / member.linkname)
        if member.isdev() or not all(path.resolve().is_relative_to(root) for path in paths):
            raise tarfile.TarError(f"{member.name!r} is a special file, or leads out of {folder}")
        member.mode &= 0o755
        if hasattr(os, "geteuid"):
            member.uname, member.gname, member.uid, member.gid = "", "", os.geteuid(), os.getegid()
        yield member
