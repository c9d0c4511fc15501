"""Applying the attributes of an array in a netCDF or HDF5 file: its unit, and the CF conventions.

The Climate and Forecast (CF) conventions give an array's packing, its fill values and its unit of time. xarray decodes
them. It is slow to import, so only an array that has such attributes needs it.
"""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..guards import BadContentError
from ..named_arrays import NamedArray, split_array

_UNIT_KEYS = ("units", "unit", "Units", "Unit", "unit_string")
# numpy's dates cover the years 1678 to 2262. Other times, such as a model's "seconds since start", stay numbers.
_CALENDAR_TIME = re.compile(
    r"((nano|micro|milli)?second|minute|hour|day)s? since (1[7-9]|2[01])\d\d-\d\d?-\d\d?\b.*", re.IGNORECASE
)


def attribute_text(value: Any) -> str:
    """Return an attribute that is text, however it is stored. Return an empty string for any other attribute."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip() if isinstance(value, str) else ""


def unit_attribute(attributes: Mapping[str, Any]) -> str:
    """Return the unit that an array's attributes give, or an empty string."""
    units = (attribute_text(attributes.get(key)) for key in _UNIT_KEYS)
    return next(filter(None, units), "")


def _cf_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return those attributes that change an array's values, in the types that xarray expects."""
    selected: dict[str, Any] = {}
    for key in ("scale_factor", "add_offset"):
        if key in attributes:
            number = np.asarray(attributes[key])
            if number.dtype.kind not in "fiu" or number.size != 1:
                raise BadContentError(f"its {key} is not one number")
            selected[key] = np.float64(number.item())  # this keeps the result in double precision
    for key in ("_FillValue", "missing_value"):
        fills = np.asarray(attributes.get(key, np.nan))
        if fills.dtype.kind in "fiu" and not np.isnan(fills).all():
            selected[key] = np.squeeze(fills)[()]
    if attribute_text(attributes.get("_Unsigned")).casefold() == "true":
        selected["_Unsigned"] = "true"
    if _CALENDAR_TIME.fullmatch(unit_attribute(attributes)):
        selected["units"] = unit_attribute(attributes)
    return selected


def decode_cf(stored: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    """Return an array of numbers with its scale and offset applied, NaN for its fill values, and its times as dates."""
    stored = np.asarray(stored)
    conventions = _cf_attributes(attributes)
    if not conventions:
        return stored
    import xarray

    dimensions = [f"axis {axis}" for axis in range(stored.ndim)]
    native = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    with warnings.catch_warnings(action="ignore", category=xarray.SerializationWarning):  # as for two fill values
        decoded = xarray.decode_cf(xarray.Dataset({"array": (dimensions, native, conventions)}), decode_timedelta=False)
        return np.require(decoded["array"].to_numpy(), requirements="W")


def unpack_values(stored: Any, attributes: Mapping[str, Any]) -> Any:
    """Return the true values of an array of numbers that are not times, in double precision."""
    return decode_cf(stored, attributes).astype(float)


def decode_variable(
    path: str, stored: Any, attributes: Mapping[str, Any], names: Sequence[str] = ()
) -> Iterator[NamedArray]:
    """Yield the vectors of a variable, with their true values and their unit. `names` are those of its columns."""
    stored = np.asarray(stored)
    if stored.dtype.kind not in "fiu":
        return split_array(path, stored)
    unit = unit_attribute(attributes).partition(" since ")[0]
    return split_array(path, decode_cf(stored, attributes), unit or None, names)
