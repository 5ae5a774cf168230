"""The HDF5 filter. Importing this lets h5py and netCDF4 find it, and the processes that this one starts."""

import os
from pathlib import Path
from typing import Any, ClassVar

from huffpy._settings import DEFAULT_LEVEL, level_number
from huffpy._types import Level

__all__: list[str] = ["FILTER_ID", "PLUGIN_DIR", "Huff"]

FILTER_ID: int = 35144
"""The filter's number, in the range that HDF5 leaves to private use."""

PLUGIN_DIR: str = str(Path(__file__).with_name("hdf5_plugins"))
"""The folder for `HDF5_PLUGIN_PATH`."""

try:
    import h5py
except ImportError:
    # The folder is of use without h5py too.
    _Filter: Any = object
else:
    _Filter = h5py.filters.FilterRefBase
    h5py.h5pl.append(os.fsencode(PLUGIN_DIR))
    # This loads it. Writing to a data set that exists already does not, and would store the chunks uncompressed.
    h5py.h5z.filter_avail(FILTER_ID)

try:
    # It has its own copy of HDF5. If the variable below is unset, importing it sets that to its own filters.
    import netCDF4
except ImportError:
    pass
else:
    if hasattr(netCDF4, "set_plugin_path"):
        netCDF4.set_plugin_path([*netCDF4.get_plugin_path(), PLUGIN_DIR])

# For the programs that this one starts.
_FOLDERS: list[str] = (os.environ.get("HDF5_PLUGIN_PATH") or "/usr/local/hdf5/lib/plugin").split(os.pathsep)
os.environ["HDF5_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys([*filter(os.path.isdir, _FOLDERS), PLUGIN_DIR]))


class Huff(_Filter):
    """The arguments that choose the filter: `file.create_dataset(name, data=array, **Huff())`."""

    filter_id: ClassVar[int] = FILTER_ID

    def __init__(self, level: Level = DEFAULT_LEVEL) -> None:
        self.filter_options: tuple[int] = (level_number(level),)
