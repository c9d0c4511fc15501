"""Wavemaker corrections: storing the tank's measured gain, and applying it to the next signal.

The gain is the amplitude of the incident wave that was measured, divided by the amplitude that theory predicts. The
lag is how much later than theory that wave came. `calibrate_wavemaker` in the `analysis` package measures both.
"""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field, ValidationError

from ...plumbing import Complexes, Flags, Floats, InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_file
from ...plumbing.version import check_format
from ...theory.paddles.matching import band_mean
from ..setup.model import Tank
from ..setup.structure import Structure
from ..setup.tank_file import as_tank, calibration_folder
from ..setup.toml_table import Positive, TomlTable
from .signal import wavemaker_of
from .waveforms import WaveComponents

FORMAT = 2
# No component is changed by more than a factor of two. A tank that is further from theory is not linear there.
MIN_GAIN = 0.5
MAX_GAIN = 2.0
# A correction or a signal holds for depths that are within this share of its own.
DEPTH_TOLERANCE = 0.02
# A correction covers frequencies that are within this share of its own range.
FREQUENCY_TOLERANCE = 0.03
# Reflections make the gain ripple from one component to the next. The ripple cancels in a geometric mean over this
# share of the frequency on either side.
SMOOTHING_HALF_WIDTH = 0.06
# There is a warning if more than this share of the variance is outside the measured range, or has a limited gain.
MAX_UNCORRECTED_SHARE = 0.05


class Correction(TomlTable):
    """The tank's gain as measured in one run: the incident amplitude divided by that of linear theory.

    Attributes
    ----------
    frequency, gain : tuple of float
        The gain at each frequency (Hz).
    overall : float
        The rms gain, weighted by the signal's variance.
    u95 : float
        The half-width of the gain's 95 % interval, as a share of the gain.
    lag, lag_u95 : float or None
        How much later than theory the waves came (s), and the half-width of its 95 % interval. They are None if the
        record and the signal have no common clock, and in format 1.
    method : str
        How the gain was measured, in words.
    made, run, simulated
        When the correction was made, from which run, and whether that run was simulated.
    depth, kind, hinge, shape, metres_per_volt, structure
        The set-up during the run. `metres_per_volt` is the `gain` under [wavemaker] in the tank file.
    repeat_period : float or None
        The repeat period (s) of the sea, if the gain was measured for each of its components.
    warnings : tuple of Notice
        The warnings of the analysis that concern the incident wave.
    """

    format: int = FORMAT
    made: str
    run: str
    simulated: bool
    depth: float
    kind: str
    hinge: float | None
    shape: tuple[float, ...] | None = None
    metres_per_volt: float | None
    structure: Structure | None
    repeat_period: float | None
    method: str
    overall: float
    u95: float
    lag: float | None = None
    lag_u95: float | None = None
    frequency: tuple[Positive, ...] = Field(min_length=1, repr=False)
    gain: tuple[Positive, ...] = Field(min_length=1, repr=False)
    warnings: tuple[Notice, ...] = ()


class ComponentGains(NamedTuple):
    """The tank's `gain` for each wave component, the names of the correction `files` behind it, and any warnings.

    The gain is complex if the tank has a lag.
    """

    gain: Floats | Complexes
    files: list[str]
    notices: list[Notice]


def _correction_folder(tank: Tank) -> Path:
    return calibration_folder(tank) / "wavemaker"


def _correction_files(tank: Tank) -> list[Path]:
    """Return the tank's correction files, the oldest first."""
    return sorted(_correction_folder(tank).glob("[0-9]*.json"))


def has_corrections(tank: Tank) -> bool:
    """Return whether any correction is stored for this tank."""
    return bool(_correction_files(tank))


def keep_correction(correction: Correction, tank: Tank | PathLike = "tank.toml") -> Path:
    """Save a wavemaker correction, so that `generate_signal` uses it.

    It becomes a new numbered file in the folder `wavemaker` among the tank's calibrations. It is used for the same
    wavemaker, at depths within 2 % of its own. To undo a correction, delete its file.

    Parameters
    ----------
    correction : Correction
        What `wavetank.analysis.calibrate_wavemaker` returned.
    tank : Tank or path
        The tank, or its tank file.

    Returns
    -------
    Path
        The new file.

    Examples
    --------
    This simulated wavemaker gives 0.8 of the height of theory, so the corrected stroke is 1 / 0.8 times as long.

    >>> from wavetank.analysis import calibrate_wavemaker
    >>> from wavetank.tank import generate_signal, keep_correction, make_tank, record_run
    >>> tank = make_tank(
    ...     depth=0.6,
    ...     probes={"A": 6.45, "B": 6.7, "C": 7.1},
    ...     wavemaker={"kind": "piston", "stroke": 0.4, "speed": 1.0},
    ...     device={"simulated": {"realtime": False, "wavemaker": [[1.0, 0.8]]}},
    ... )
    >>> first = generate_signal(tank, period=1.25, height=0.04)
    >>> run = record_run("first.h5", tank, play=first, confirmed=True)
    >>> keep_correction(calibrate_wavemaker(run), tank).name
    '0001.json'
    >>> second = generate_signal(tank, period=1.25, height=0.04)
    >>> abs(second.stroke / first.stroke - 1.25) < 0.01
    True
    """
    tank = as_tank(tank)
    numbers = [int(path.stem) for path in _correction_files(tank) if path.stem.isdecimal()]
    path = _correction_folder(tank) / f"{max(numbers, default=0) + 1:04d}.json"
    # This format stores only the code and the message of a warning.
    content = correction.model_dump(exclude={"warnings": {"__all__": {"subjects"}}})
    return write_file(path, json.dumps(content, indent=1))


def read_correction(path: Path) -> Correction:
    """Read a correction file, or raise InputError if it is not one."""

    def unusable(cause: str) -> InputError:
        return InputError(f"{path}: this file cannot be used as a correction ({cause}). Move it out of its folder.")

    try:
        correction = Correction.model_validate_json(read_bytes(path))
    except ValidationError as error:
        raise unusable(error.errors()[0]["msg"]) from None
    check_format(correction.format, FORMAT, path)
    if len(correction.frequency) != len(correction.gain):
        raise unusable("the frequency and gain lists differ in length")
    return correction


def smooth_gain(frequency: Floats, gain: Floats) -> Floats:
    """Return the geometric mean of the gain around each frequency, which removes the ripple due to reflections."""
    return np.exp(band_mean(frequency, np.log(gain), SMOOTHING_HALF_WIDTH))


def _applies_to(correction: Correction, tank: Tank) -> bool:
    """Return whether a correction was measured with this tank's depth, wavemaker and kind of device."""
    wavemaker = wavemaker_of(tank)
    return (
        abs(correction.depth / tank.depth - 1) <= DEPTH_TOLERANCE
        and (correction.kind, correction.hinge, correction.shape) == (wavemaker.kind, wavemaker.hinge, wavemaker.shape)
        and correction.metres_per_volt in (None, wavemaker.gain)
        and (tank.device.driver == "simulated" or not correction.simulated)
    )


def _usable_gain(correction: Correction, components: WaveComponents, tank: Tank) -> Floats:
    """Return a correction's gain. Its ripple is kept only for the same components with the same structure."""
    gain = np.array(correction.gain)
    same_components = components.repeat_period and correction.repeat_period == components.repeat_period
    if same_components and correction.structure == tank.structure:
        return gain
    return smooth_gain(np.array(correction.frequency), gain)


def _merge_corrections(
    corrections: Iterable[Correction], components: WaveComponents, values_of: Callable[[Correction], Floats]
) -> tuple[Floats, Flags]:
    """Return the gain or the lag for each component, and whether any correction covers it.

    Within its own range of frequencies, a later correction replaces the earlier ones.
    """
    frequency = np.empty(0)
    values = np.empty(0)
    covered = np.zeros(components.frequency.size, dtype=bool)
    for correction in corrections:
        low = min(correction.frequency)
        high = max(correction.frequency)
        outside = (frequency < low * (1 - FREQUENCY_TOLERANCE / 3)) | (frequency > high * (1 + FREQUENCY_TOLERANCE / 3))
        frequency = np.append(frequency[outside], correction.frequency)
        values = np.append(values[outside], values_of(correction))
        above_low = components.frequency > low * (1 - FREQUENCY_TOLERANCE)
        below_high = components.frequency < high * (1 + FREQUENCY_TOLERANCE)
        covered |= above_low & below_high
    rising = np.argsort(frequency)
    return np.interp(components.frequency, frequency[rising], values[rising]), covered


def gains_for(components: WaveComponents, tank: Tank) -> ComponentGains:
    """Return the tank's gain for each wave component, from the stored corrections that apply to this tank."""
    stored = {path.name: read_correction(path) for path in _correction_files(tank)}
    applicable = {name: correction for name, correction in stored.items() if _applies_to(correction, tank)}
    if not applicable:
        message = "No saved wavemaker correction matches this depth, device, wavemaker and gain, so none is used."
        notices = [Notice("not_corrected", message)] if stored else []
        return ComponentGains(np.ones(components.frequency.size), [], notices)

    gain, covered = _merge_corrections(
        applicable.values(), components, lambda each: _usable_gain(each, components, tank)
    )
    gain, _, notices = limited_gains(gain, components)
    uncovered_share = components.variance[~covered].sum() / components.variance.sum()
    if uncovered_share > MAX_UNCORRECTED_SHARE:
        message = (
            f"{uncovered_share:.0%} of the variance is at frequencies where the wavemaker was not calibrated. "
            "The nearest calibrated gain is used. Calibrate with this signal."
        )
        notices.insert(0, Notice("beyond_correction", message))
    if with_lag := [correction for correction in applicable.values() if correction.lag is not None]:
        lag, _ = _merge_corrections(with_lag, components, lambda each: np.full(len(each.frequency), each.lag))
        gain = gain * np.exp(-2j * np.pi * components.frequency * lag)
    return ComponentGains(gain, list(applicable), notices)


def limited_gains(gain: Floats, components: WaveComponents) -> ComponentGains:
    """Return each component's gain within its limits, with a warning if they matter."""
    limited_gain = np.clip(gain, MIN_GAIN, MAX_GAIN)
    limited_share = components.variance[limited_gain != gain].sum() / components.variance.sum()
    message = (
        f"For {limited_share:.0%} of the variance, the correction needed is more than the limit, a factor of two. "
        "Check the wavemaker's gain, and check for breaking waves."
    )
    notices = [Notice("correction_limited", message)] if limited_share > MAX_UNCORRECTED_SHARE else []
    return ComponentGains(limited_gain, [], notices)
