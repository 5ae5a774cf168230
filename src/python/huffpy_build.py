"""The build backend: maturin's, with the command, the HDF5 plug-in and its C header added to the wheel.

maturin puts no program beside a module, and a Python entry point would take twenty times as long to start.
"""

import base64
import hashlib
import json
import platform
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__: list[str] = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

COMMAND: list[str] = ["--bin", "huff"]
PLUGIN: list[str] = ["--lib", "--crate-type", "cdylib", "--no-default-features", "--features", "c,hdf5"]
# A wheel can hold no link, so this copy of the library goes by its own file's name.
PLUGIN += ["--", "-Clink-arg=-Wl,-soname,libhuff.so"] if sys.platform == "linux" else []
HEADER: Path = Path("src/c/huff.h")
PLUGIN_FOLDER: str = "huffpy/hdf5_plugins"
EXECUTABLE: int = 0o100755
ORDINARY: int = 0o100644


def _build(target: list[str], glibc: str | None = None) -> Path:
    """Has cargo build a target, if need be for an older glibc, and returns the file that it made."""
    cargo = ["cargo", "rustc", "--release", "--locked", "--message-format=json-render-diagnostics"]
    if glibc is not None:
        cargo = ["cargo-zigbuild", *cargo[1:], "--target", f"{platform.machine()}-unknown-linux-gnu.{glibc}"]
    lines = subprocess.run(cargo + target, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    artifacts = [message for message in map(json.loads, lines) if message["reason"] == "compiler-artifact"]
    return Path(artifacts[-1]["filenames"][0])


def _add(wheel: Path, command: Path, *others: tuple[str, Path]) -> None:
    with zipfile.ZipFile(wheel) as old:
        entries = [(info, old.read(info)) for info in old.infolist()]
    record, listed = next(entry for entry in entries if entry[0].filename.endswith(".dist-info/RECORD"))
    entries.remove((record, listed))
    scripts = record.filename.replace(".dist-info/RECORD", ".data/scripts")
    for folder, file in [(scripts, command), *others]:
        info, contents = zipfile.ZipInfo(f"{folder}/{file.name}", record.date_time), file.read_bytes()
        info.external_attr = (ORDINARY if file == HEADER else EXECUTABLE) << 16
        digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).decode().rstrip("=")
        listed += f"{info.filename},sha256={digest},{len(contents)}\n".encode()
        entries.append((info, contents))
    with zipfile.ZipFile(wheel, "w") as new:
        for info, contents in [*entries, (record, listed)]:
            new.writestr(info, contents, zipfile.ZIP_DEFLATED)


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    """The setting `glibc` names the oldest version that the wheel is to run on. It needs ziglang and cargo-zigbuild."""
    settings, unwinder = dict(config_settings or {}), list[str]()
    if (glibc := settings.pop("glibc", None)) is not None:
        # Zig would link an unwinder of its own, which crashes when Python ends a daemon thread with the system's.
        found = subprocess.check_output(["cc", "-print-file-name=libgcc_s.so.1"], text=True).strip()
        unwinder = [f"-Clink-arg={found}"]
        settings["maturin.build-args"] = f"--zig --compatibility manylinux_{glibc.replace('.', '_')} -- {unwinder[0]}"
    name = maturin.build_wheel(wheel_directory, settings, metadata_directory)
    _add(
        Path(wheel_directory, name),
        _build(COMMAND, glibc),
        (PLUGIN_FOLDER, _build(PLUGIN + unwinder, glibc)),
        ("huffpy/include", HEADER),
    )
    return name


def build_editable(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    """The package stays in the checkout, so the plug-in goes there too, as maturin's module does."""
    name = maturin.build_editable(wheel_directory, config_settings, metadata_directory)
    _add(Path(wheel_directory, name), _build(COMMAND))
    folder, plugin = Path(__file__).parent / PLUGIN_FOLDER, _build(PLUGIN)
    folder.mkdir(exist_ok=True)
    # Writing into a library would crash the programs that have it loaded.
    (folder / plugin.name).unlink(missing_ok=True)
    shutil.copy(plugin, folder)
    return name
