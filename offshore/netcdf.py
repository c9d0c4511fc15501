"""The variables of a netCDF file, classic or HDF5, for the readers of buoys and of seabed grids."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..plumbing import Floats
from ..tank.readers.binary.attributes import unit_attribute, unpack_values
from ..tank.readers.guards import reporting_damage

_CLASSIC_SIGNATURE = b"CDF"
_HDF5_SIGNATURE = b"\x89HDF"


class NetcdfVariable(NamedTuple):
    """An array as it is stored, its attributes, and the names of its dimensions."""

    stored: Any
    attributes: Mapping[str, Any]
    dimensions: tuple[str, ...]

    @property
    def unit(self) -> str:
        """Return the unit in lower case, or an empty text if there is none."""
        return unit_attribute(self.attributes).casefold()

    def read(self) -> Floats:
        """Return numbers that are not times, with their scale and offset applied, and with NaN for the fill value."""
        return unpack_values(self.stored[...], self.attributes)


def is_netcdf(content: bytes) -> bool:
    """Say whether a file begins as netCDF does."""
    return content.startswith((_CLASSIC_SIGNATURE, _HDF5_SIGNATURE))


@contextmanager
def open_netcdf(content: bytes, source: str) -> Iterator[dict[str, NetcdfVariable]]:
    """Give the variables by name. A damaged file raises InputError, also while its values are being read."""
    # Both libraries are slow to import.
    if content.startswith(_CLASSIC_SIGNATURE):
        from scipy.io import netcdf_file

        with reporting_damage("netCDF", source), netcdf_file(io.BytesIO(content), mmap=False) as file:
            stored: Any = file.variables
            yield {name: NetcdfVariable(each.data, each._attributes, each.dimensions) for name, each in stored.items()}
    else:
        import h5py

        with reporting_damage("netCDF", source), h5py.File(io.BytesIO(content), "r") as file:
            variables = {}
            for name, dataset in file.items():
                if isinstance(dataset, h5py.Dataset):
                    dimensions = tuple(str(scales[0].name).lstrip("/") for scales in dataset.dims if len(scales))
                    variables[name] = NetcdfVariable(dataset, dataset.attrs, dimensions)
            yield variables
