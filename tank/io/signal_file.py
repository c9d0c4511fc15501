"""The file of a wavemaker signal: plain text for any controller, with a description beside it."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, Notice
from ...plumbing.files.fingerprint import file_sha256
from ...plumbing.files.paths import PathLike, signal_description_path
from ...plumbing.files.reading import stored_json
from ...plumbing.files.writing import write_with_description
from ...plumbing.json_documents import format_json, to_jsonable
from ..setup.model import Tank
from ..setup.tank_file import as_tank
from ..setup.units import METRES_PER, unit_symbol
from ..wavemaker.signal import Signal, wavemaker_of
from .reading import is_archive, is_run_file, read_record

FORMAT = 1
_SIGNAL_UNITS = ("m", "cm", "mm", "V")
_BLOCK_VALUES = 100_000


def write_signal(
    signal: Signal, path: PathLike, *, unit: str = "m", bare: bool = False, tank: Tank | PathLike | None = None
) -> Path:
    """Write a wavemaker signal as comma-separated text, with the time and one column for each segment.

    A description is written beside the file, with `.signal.json` added to its name.

    Parameters
    ----------
    signal : Signal
        The signal, for example from `generate_signal`.
    path : str or Path
        The file, ending in `.csv`, `.txt` or `.dat`. Only an earlier signal is overwritten.
    unit : {"m", "cm", "mm", "V"}, optional
        The unit of the displacement in the file.
    bare : bool, optional
        Whether to leave out the header and the time column.
    tank : Tank, str or Path, optional
        The tank or its file. It is needed only for volts, for which it gives the wavemaker's gain.

    Returns
    -------
    Path
        The file.

    Examples
    --------
    >>> signal = Signal(displacement=np.array([[0.0, 0.002, 0.0]]), rate=10.0)
    >>> print(write_signal(signal, "signal.csv", unit="mm").read_text())
    time [s],paddle [mm]
    0.000000000,0.000000000
    0.100000000,2.000000000
    0.200000000,0.000000000
    """
    path = Path(path)
    _check_signal_name(path)
    metres_per_unit = _metres_per_unit(unit_symbol(unit), tank, path)
    content = _format_table(signal.time, signal.displacement / metres_per_unit, unit, bare)
    description = {
        "format": FORMAT,
        "sha256": hashlib.sha256(content).hexdigest(),
        "rate": signal.rate,
        "bare": bare,
        "metres": metres_per_unit,
        "unit": unit,
        "about": dict(signal.about),
        "warnings": to_jsonable(signal.warnings),
    }
    return write_with_description(path, content, signal_description_path(path), format_json(description))


def read_signal(path: PathLike, tank: Tank | PathLike | None = None) -> Signal:
    """Read a wavemaker signal.

    Parameters
    ----------
    path : str or Path
        A file from `write_signal`, a run file in which a signal was played, or any record that has the time and one
        column for each segment, with units in its header.
    tank : Tank, str or Path, optional
        The tank or its file. It is needed only for another program's signal in volts, for which it gives the gain.

    Returns
    -------
    Signal
        The signal, with the displacement in metres.

    Examples
    --------
    >>> _ = Path("signal.csv").write_text("time [s],paddle [mm]\\n0.0,0\\n0.5,2\\n1.0,-2\\n1.5,0\\n")
    >>> signal = read_signal("signal.csv")
    >>> signal.displacement.tolist(), float(signal.rate)
    ([[0.0, 0.002, -0.002, 0.0]], 2.0)
    """
    path = Path(path)
    if is_run_file(path):
        played = stored_signal(path)
        if not played:
            raise InputError(f"{path}: no signal was played in this run. Name the signal file instead.")
        return played
    description = _read_description(path)
    if description:
        return _read_described_signal(path, description)
    return _read_foreign_signal(path, tank)


def stored_signal(path: Path) -> Signal | None:
    """Return the signal that a run file or an archive holds, or None if none was played."""
    from ..storage.archive import read_archived_signal  # h5py is slow to import.
    from ..storage.run_file import read_played_signal

    return read_archived_signal(path) if is_archive(path) else read_played_signal(path)


def _metres_per_unit(unit: str | None, tank: Tank | PathLike | None, path: Path) -> float:
    if unit in METRES_PER:
        return METRES_PER[unit]
    if unit != "V":
        units = ", ".join(_SIGNAL_UNITS)
        raise InputError(f"{path}: a signal's unit must be one of {units}. Use headers like `paddle [mm]`.")
    gain = wavemaker_of(as_tank(tank)).gain if tank else None
    if not gain:
        raise InputError(f"{path}: a signal in volts needs `gain` (m/V) under [wavemaker] in the tank file.")
    return gain


def _check_signal_name(path: Path) -> None:
    """Refuse a name that is not that of a text file, or that would overwrite anything but a signal from wavetank."""
    if path.suffix.lower() not in (".csv", ".txt", ".dat"):
        raise InputError(f"{path}: a signal is a text file. Give it a name that ends in .csv, .txt or .dat.")
    if path.exists() and not _read_description(path):
        raise InputError(f"{path} exists already, and may be a recording. Give another name.")


def _format_table(time: Floats, segments: Floats, unit: str, bare: bool) -> bytes:
    if len(segments) == 1:
        labels = [f"paddle [{unit}]"]
    else:
        labels = [f"paddle {number} [{unit}]" for number in range(1, len(segments) + 1)]
    header = "" if bare else ",".join(["time [s]", *labels]) + "\r\n"
    columns = segments if bare else np.vstack([time, segments])
    columns = np.round(columns, 9) + 0.0  # Adding zero turns -0.0 into 0.0.
    row_format = b",".join([b"%.9f"] * len(columns)) + b"\r\n"
    # numpy.savetxt formats one row at a time, which takes three times as long.
    blocks = np.array_split(columns.T, 1 + columns.size // _BLOCK_VALUES)
    rows = (row_format * len(block) % tuple(block.ravel().tolist()) for block in blocks)
    return b"".join([header.encode(), *rows])


def _read_description(path: Path) -> dict[str, Any] | None:
    """Return the description of a signal file. Return None if it has none, or if the file has changed since."""
    description_path = signal_description_path(path)
    if not description_path.is_file() or not path.is_file():
        return None
    with stored_json(description_path, FORMAT, "Delete it, or generate the signal again.") as document:
        if file_sha256(path) != document["sha256"]:
            return None
        return {key: document[key] for key in ("rate", "bare", "metres", "unit", "about", "warnings")}


def _read_described_signal(path: Path, description: dict[str, Any]) -> Signal:
    is_bare = description["bare"]
    columns: Floats = np.loadtxt(path, delimiter=",", skiprows=0 if is_bare else 1, ndmin=2).T
    segments = columns if is_bare else columns[1:]
    return Signal(
        displacement=segments * description["metres"],
        rate=description["rate"],
        about=description["about"],
        source=str(path),
        warnings=tuple(Notice(**warning) for warning in description["warnings"]),
    )


def _read_foreign_signal(path: Path, tank: Tank | PathLike | None) -> Signal:
    """Read a signal that another program wrote or changed."""
    record = read_record(path)
    if record.warnings or not np.isfinite(record.values).all():
        cause = record.warnings[0].message if record.warnings else f"{path} has empty cells."
        raise InputError(f"{cause} A paddle signal must be complete: correct the file, or generate it again.")
    metres_per_unit = np.array([_metres_per_unit(channel.unit, tank, path) for channel in record.channels])
    warnings = ()
    if signal_description_path(path).is_file():
        message = f"{path} has been changed since it was generated, so the requested waves are no longer known."
        warnings = (Notice("signal_changed", message),)
    displacement = record.values * metres_per_unit[:, np.newaxis]
    return Signal(displacement=displacement, rate=record.rate, source=str(path), warnings=warnings)
