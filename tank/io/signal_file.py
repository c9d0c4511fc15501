"""A signal as plain text for any controller, with a file beside it that says what it is."""

import hashlib
import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, Notice
from ...plumbing.files.paths import PathLike, signal_description_path
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_described
from ...plumbing.json_documents import format_json
from ...plumbing.version import check_format
from ..setup.model import Tank
from ..setup.tank_file import as_tank
from ..setup.units import METRES_PER, unit_symbol
from ..wavemaker.signal import Signal, wavemaker_of
from .reading import is_run_file, read_record

FORMAT = 1
UNITS = ("m", "cm", "mm", "V")


def _metres_per(unit: str | None, tank: Tank | PathLike | None, path: Path) -> float:
    if unit in METRES_PER:
        return METRES_PER[unit]
    if unit != "V":
        raise InputError(f"{path}: a signal's unit must be one of {', '.join(UNITS)}. Use headers like `paddle [mm]`.")
    if not (tank and (gain := wavemaker_of(as_tank(tank)).gain)):
        raise InputError(f"{path}: a signal in volts needs `gain` (m/V) under [wavemaker] in the tank file.")
    return gain


def check_signal_name(path: Path) -> None:
    """Only a signal of ours is written over."""
    if path.suffix.lower() not in (".csv", ".txt", ".dat"):
        raise InputError(f"{path}: a signal is a text file. Give it a name that ends in .csv, .txt or .dat.")
    if path.exists() and not _description(path):
        raise InputError(f"{path} exists already, and may be a recording. Give another name.")


def write_signal(
    signal: Signal, path: PathLike, *, unit: str = "m", bare: bool = False, tank: Tank | PathLike | None = None
) -> Path:
    """Write time and a column for each segment, between commas; or if `bare`, the segments alone with no header.

    `unit` is m, cm, mm or V, and volts take the `tank` for its wavemaker's gain.
    """
    check_signal_name(path := Path(path))
    metres = _metres_per(unit_symbol(unit), tank, path)
    count = len(signal.displacement)
    text = io.BytesIO()
    names = ["time [s]", *(f"paddle{f' {n + 1}' if count > 1 else ''} [{unit}]" for n in range(count))]
    columns = np.round(np.vstack([signal.time, signal.displacement / metres]), 9)[int(bare) :] + 0.0
    np.savetxt(text, columns.T, "%.9f", ",", "\r\n", "" if bare else ",".join(names), comments="")
    facts = {"format": FORMAT, "sha256": hashlib.sha256(text.getvalue()).hexdigest(), "rate": signal.rate, "bare": bare}
    more = {"metres": metres, "unit": unit, "about": dict(signal.about), "warnings": list(map(asdict, signal.warnings))}
    return write_described(path, text.getvalue(), signal_description_path(path), format_json(facts | more))


def _description(path: Path) -> dict[str, Any] | None:
    """None if there is none, or the signal has been changed since."""
    if not (beside := signal_description_path(path)).is_file() or not path.is_file():
        return None
    try:
        facts = json.loads(read_bytes(beside))
        check_format(facts["format"], FORMAT, beside)
        with path.open("rb") as file:
            same = hashlib.file_digest(file, "sha256").hexdigest() == facts["sha256"]
        return {key: facts[key] for key in ("rate", "bare", "metres", "unit", "about", "warnings")} if same else None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{beside} is damaged ({error!r}). Delete it, or generate the signal again.") from None


def _ours(path: Path, facts: dict[str, Any]) -> Signal:
    values: Floats = np.loadtxt(path, delimiter=",", skiprows=int(not facts["bare"]), ndmin=2).T[
        int(not facts["bare"]) :
    ]
    warnings = tuple(Notice(**each) for each in facts["warnings"])
    return Signal(
        displacement=values * facts["metres"],
        rate=facts["rate"],
        about=facts["about"],
        source=str(path),
        warnings=warnings,
    )


def read_signal(path: PathLike, tank: Tank | PathLike | None = None) -> Signal:
    """A signal of ours, the one that was played in a run, or any record of time and a column for each segment.

    Another program's signal in volts takes the `tank` for its wavemaker's gain.
    """
    if is_run_file(path := Path(path)):
        from ..storage.run_file import read_played

        return read_played(path)
    if facts := _description(path):
        return _ours(path, facts)
    record = read_record(path)
    if record.warnings or not np.isfinite(record.values).all():
        cause = record.warnings[0].message if record.warnings else f"{path} has empty cells."
        raise InputError(f"{cause} A paddle signal must be complete: correct the file, or generate it again.")
    metres = np.array([[_metres_per(channel.unit, tank, path)] for channel in record.channels])
    message = f"{path} has been changed since it was generated, so the requested waves are no longer known."
    warnings = (Notice("signal_changed", message),) if signal_description_path(path).is_file() else ()
    return Signal(displacement=record.values * metres, rate=record.rate, source=str(path), warnings=warnings)
