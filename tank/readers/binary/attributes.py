"""What netCDF's and HDF5's usual attributes say of an array: its unit, its packing and its fill values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...setup.units import SECONDS_PER, unit_symbol
from ..guards import BadContentError
from ..named_arrays import NamedArray, from_array
from ..timing.time_of_day import DAY, seconds_of

_SINCE = SECONDS_PER | {"days": 86400.0, "day": 86400.0}


def attribute_text(value: Any) -> str:
    """An attribute that is text, however it is stored; empty for any other."""
    value = value.ravel()[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value.strip() if isinstance(value, str) else ""


def unit_attribute(about: Mapping[str, Any]) -> str:
    """Empty if none is given."""
    return next(
        filter(None, (attribute_text(about.get(key)) for key in ("units", "unit", "Units", "Unit", "unit_string"))), ""
    )


def _packing(about: Mapping[str, Any], key: str, usual: float, shape: tuple[int, ...]) -> Any:
    """A scale or an offset. It is one number, or one for each column of an array of this shape."""
    stated = np.squeeze(about.get(key, usual))
    if stated.dtype.kind not in "fiu" or stated.shape not in ((), shape[-1:]):
        raise BadContentError(f"its {key} is not one number")
    return stated


def unpack_values(stored: Any, about: Mapping[str, Any]) -> Any:
    """An array of numbers with its scale and offset applied, and NaN for its fill values."""
    unsigned = stored.dtype.kind == "i" and attribute_text(about.get("_Unsigned")).casefold() == "true"
    values = stored.astype(stored.dtype.str.replace("i", "u")).astype(float) if unsigned else stored.astype(float)
    for fill in (np.asarray(about[key]) for key in ("_FillValue", "missing_value") if key in about):
        values[np.isin(stored, fill)] = np.nan
    scale = _packing(about, "scale_factor", 1.0, stored.shape)
    offset = _packing(about, "add_offset", 0.0, stored.shape)
    return values * scale + offset


def unpacked(path: str, stored: Any, about: Mapping[str, Any], names: Sequence[str] = ()) -> Iterator[NamedArray]:
    """The array's series, in their true values."""
    unit = unit_attribute(about) or None
    if (stored := np.asarray(stored)).dtype.kind not in "fiu":
        yield from from_array(path, stored)
        return
    values = unpack_values(stored, about)
    step, since, epoch = (unit or "").partition(" since ")
    if (seconds := _SINCE.get(unit_symbol(step) or step) if since else None) and np.isfinite(values).any():
        first = values[np.isfinite(values)][0]
        of_day = (first * seconds + np.nan_to_num(seconds_of([epoch.strip()], path)[0])) % DAY
        values, unit = (values - first) * seconds + of_day, "s"
    yield from (replace(each, of_day=bool(seconds)) for each in from_array(path, values, unit, names))
