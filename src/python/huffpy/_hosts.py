"""Teaching other libraries the .huf ending."""

from __future__ import annotations

from huffpy._file import HuffFile
from huffpy._settings import DEFAULT_LEVEL

TYPE_CHECKING: bool = False
if TYPE_CHECKING:
    from typing import Any


def register() -> None:
    """Teaches fsspec and joblib the name "huff" and the ending .huf, and shutil "hufftar" and .tar.huf.

    Those that are not installed are passed over, and calling it again does no harm.
    """
    from importlib.util import find_spec

    _teach_shutil()
    if find_spec("fsspec"):
        from fsspec.compression import register_compression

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


def _pack(base_name: str, base_dir: str, *, dry_run: bool = False, **_: object) -> str:
    import pathlib
    import tarfile

    path = pathlib.Path(f"{base_name}.tar.huf")
    if not dry_run:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Given its own name, the archive leaves itself out.
        with HuffFile(path, "w") as file, tarfile.open(path, "w", file) as archive:
            archive.add(base_dir)
    return str(path)


def _unpack(name: str, folder: str, *, filter: Any = None) -> None:
    import tarfile

    with HuffFile(name) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        archive.extractall(folder, filter=filter or "data")
