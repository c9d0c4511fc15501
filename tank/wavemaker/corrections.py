"""What the tank really gives at each frequency, over what theory says: measured, kept, and used in the next signal."""

import json
from pathlib import Path

import numpy as np
from pydantic import Field, ValidationError

from ...plumbing import Floats, InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_file
from ...plumbing.version import check_format
from ..setup.model import Tank
from ..setup.structure import Structure
from ..setup.tank_file import as_tank, calibration_folder
from ..setup.toml_table import Positive, TomlTable
from .signal import wavemaker_of
from .waveforms import WaveComponents

FORMAT = 1
# No frequency is made more than twice or less than half as strong: a tank that far off is not linear there.
LEAST_GAIN, MOST_GAIN = 0.5, 2.0
# A measurement holds for depths within this share of its own, and speaks for frequencies within this share.
SAME_DEPTH, NEAR = 0.02, 0.03
# Echoes make the gain ripple from line to line. A geometric mean over this share either side is free of them.
SMOOTHED = 0.06
# More of the variance than this share outside what was measured, or cut short, is worth a warning.
MATTERS = 0.05


class Correction(TomlTable):
    """From one run: the incident wave's amplitude over theory's, at each `frequency` (Hz), and `overall`.

    `u95` is a share of the gain. `metres_per_volt` is what the tank file gave as the wavemaker's own gain.
    """

    format: int = FORMAT
    made: str
    run: str
    simulated: bool
    depth: float
    kind: str
    hinge: float | None
    metres_per_volt: float | None
    structure: Structure | None
    repeat_period: float | None
    method: str
    overall: float
    u95: float
    frequency: tuple[Positive, ...] = Field(min_length=1, repr=False)
    gain: tuple[Positive, ...] = Field(min_length=1, repr=False)
    warnings: tuple[Notice, ...] = ()


def _folder(tank: Tank) -> Path:
    return calibration_folder(tank) / "wavemaker"


def _files(tank: Tank) -> list[Path]:
    return sorted(_folder(tank).glob("[0-9]*.json"))


def has_corrections(tank: Tank) -> bool:
    """Whether any is kept."""
    return bool(_files(tank))


def keep_correction(correction: Correction, tank: Tank | PathLike = "tank.toml") -> Path:
    """Put it with the tank's calibrations, in a new file, for `generate_signal` to use."""
    tank = as_tank(tank)
    number = 1 + max((int(path.stem) for path in _files(tank) if path.stem.isdecimal()), default=0)
    return write_file(_folder(tank) / f"{number:04d}.json", json.dumps(correction.model_dump(), indent=1))


def read_correction(path: Path) -> Correction:
    """Raises InputError for a file that is not one."""
    try:
        correction = Correction.model_validate_json(read_bytes(path))
    except ValidationError as error:
        correction, cause = None, error.errors()[0]["msg"]
    else:
        check_format(correction.format, FORMAT, path)
        cause = "the frequency and gain lists differ in length"
    if not correction or len(correction.frequency) != len(correction.gain):
        raise InputError(f"{path}: this file cannot be used as a correction ({cause}). Move it out of its folder.")
    return correction


def _holds_for(correction: Correction, tank: Tank) -> bool:
    wavemaker = wavemaker_of(tank)
    return (
        abs(correction.depth / tank.depth - 1) <= SAME_DEPTH
        and (correction.kind, correction.hinge) == (wavemaker.kind, wavemaker.hinge)
        and correction.metres_per_volt in (None, wavemaker.gain)
        and (tank.device.driver == "simulated" or not correction.simulated)
    )


def without_echoes(frequency: Floats, gain: Floats) -> Floats:
    """The geometric mean about each frequency."""
    first, end = (np.searchsorted(frequency, frequency * (1 + side * SMOOTHED)) for side in (-1, 1))
    total = np.append(0, np.cumsum(np.log(gain)))
    return np.exp((total[end] - total[first]) / (end - first))


def _gain_of(correction: Correction, lines: WaveComponents, tank: Tank) -> Floats:
    """With its ripple only for the same lines in the same flume, which have the same echoes."""
    frequency, gain = np.array(correction.frequency), np.array(correction.gain)
    if lines.repeat and (correction.repeat_period, correction.structure) == (lines.repeat, tank.structure):
        return gain
    return without_echoes(frequency, gain)


def gains_for(lines: WaveComponents, tank: Tank) -> tuple[Floats, list[str], list[Notice]]:
    """The tank's gain at each line, the files that it is from, and warnings. Later runs take the place of earlier."""
    kept = {path.name: read_correction(path) for path in _files(tank)}
    used = {name: correction for name, correction in kept.items() if _holds_for(correction, tank)}
    if not used:
        message = "No saved wavemaker correction matches this depth, device, wavemaker and gain, so none is used."
        return np.ones(lines.frequency.size), [], [Notice("not_corrected", message)] if kept else []
    frequency = np.empty(0)
    gain = np.empty(0)
    covered = np.zeros(lines.frequency.size, dtype=bool)
    for correction in used.values():
        low, high = min(correction.frequency), max(correction.frequency)
        stays = (frequency < low * (1 - NEAR / 3)) | (frequency > high * (1 + NEAR / 3))
        frequency = np.append(frequency[stays], correction.frequency)
        gain = np.append(gain[stays], _gain_of(correction, lines, tank))
        covered |= (lines.frequency > low * (1 - NEAR)) & (lines.frequency < high * (1 + NEAR))
    found = np.interp(lines.frequency, np.sort(frequency), gain[np.argsort(frequency)])
    limited, shares, notices = np.clip(found, LEAST_GAIN, MOST_GAIN), lines.variance / lines.variance.sum(), []
    if (share := shares[~covered].sum()) > MATTERS:
        message = f"{share:.0%} of the variance is at frequencies where the wavemaker was not calibrated. "
        notices.append(
            Notice("beyond_correction", message + "The nearest calibrated gain is used. Calibrate with this signal.")
        )
    if (share := shares[limited != found].sum()) > MATTERS:
        message = f"For {share:.0%} of the variance, the correction needed is more than the limit, a factor of two. "
        notices.append(
            Notice("correction_limited", message + "Check the wavemaker's gain, and check for breaking waves.")
        )
    return limited, list(used), notices
