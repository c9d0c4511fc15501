"""`generate_signal`: reading the files that the requested waves name, and making their signal."""

import os
from functools import partial
from typing import Any

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike, hide_folder
from ..records.record import Record
from ..setup.model import Tank
from ..setup.tank_file import require_depth
from ..wavemaker.corrections import gains_for
from ..wavemaker.signal import Signal
from ..wavemaker.synthesis.generate import synthesise_signal
from ..wavemaker.synthesis.options import parse_wave_options
from ..wavemaker.synthesis.random_seas import read_spectrum_table


def generate_signal(tank: Tank | PathLike = "tank.toml", *, uncorrected: bool = False, **options: Any) -> Signal:
    """Compute the paddle motion that makes the requested waves in a tank.

    Each wave component of amplitude a needs the paddle amplitude a / (c g). Here c is Biésel's linear transfer
    function, and g is the tank's measured gain, if a correction has been saved. The theory is for a level bed and no
    current. The options are those of `wavetank generate`, and an option that the waves do not use is refused.

    Parameters
    ----------
    tank : Tank or path
        The tank, or its tank file. It must have a depth and a [wavemaker].
    uncorrected : bool
        If true, use theory alone, and ignore the corrections that `keep_correction` has saved.
    **options
        The requested waves, as listed under Other Parameters.

    Returns
    -------
    Signal
        The motion of each segment, from rest to rest. Read its `warnings`.

    Other Parameters
    ----------------
    waves : str
        "regular" (the default), "irregular", "burst", "bichromatic", "focused", "solitary", "cnoidal" or "target".
    period, height : float
        The period (s) and the height (m). For an irregular sea they are Tp and Hm0. The height of a focused wave is
        twice its crest.
    duration : float, optional
        The time at full height (s). The default is 30 periods, or 1.5 repeats of an irregular sea.
    ramp : float, optional
        The length of each ramp, in periods. The default is 3, 0.25 for a burst, and 10 for rehearsed regular waves.
    delay : float
        The time at rest before the paddle moves (s). The default is 5.
    rate : float
        The sampling rate of the signal (Hz). The default is 100.
    scale : float
        50 for a 1:50 model. Heights, times and spectra are then given at full scale, but `delay`, `rate`, `focus`,
        `at` and `area` are not.
    spectrum : str or path
        "jonswap" (the default), "pierson-moskowitz", or a file of frequency (Hz) and density (m²/Hz).
    gamma : float
        JONSWAP's peak enhancement factor. The default is 3.3.
    shortest, longest : float, optional
        The range of periods to generate (s). The default is from Tp / 3 to 2 Tp.
    repeat_period : float, optional
        The time after which an irregular sea repeats (s). The default is the duration, or else 200 Tp.
    method : str
        How the sea is made random: "phase" (the default), "complex" or "noise".
    seed : int
        The random seed. The same seed gives the same sea.
    second_period, second_height, second_gamma, second_direction, second_spreading : float, optional
        The second wave of a bichromatic train, or the second peak of a sea.
    strokes, count, every
        The number of strokes in a burst, the number of bursts, and the time from one burst to the next (s).
    focus : float
        The distance from the paddle at which a focused wave has its crest (m).
    series : path or Record
        The record of elevation that is the target.
    column, window, series_unit, series_rate : optional
        Its column's name or number, the start and the end (s) of the part to make, and its unit and its rate (Hz) if
        the file does not give them.
    at : float or "toe"
        The distance from the paddle (m) at which a target is made. Regular, irregular and solitary waves may have one
        too, at which they get their height.
    rehearse : bool
        If true, correct the signal in a nonlinear flume. This is for target, focused, solitary and regular waves.
    order : int
        2 adds the second-order motion (Schäffer, 1996). It holds up to an Ursell number of 26.
    longest_group : float, optional
        The longest period of a sea's second-order long waves that is corrected (s). The default is 25 Tp.
    profile : str
        The shape of a solitary wave: "goring" (the default) or "rayleigh".
    direction, spreading : float, optional
        The mean direction from the x axis (degrees), and the parameter s of the cos-2s spreading function.
    summation : str
        "single" (the default) gives each frequency one direction, and "double" gives it 24.
    oblique : str
        The method for oblique waves: "snake" (the default), "corner", "dalrymple", "disk" or "rectangle".
    area : tuple of float, optional
        Where oblique waves must be right (m): a disk (x, y, radius) or a rectangle (x0, y0, x1, y1).

    Raises
    ------
    InputError
        If the waves would break, or the motion would exceed a limit of the wavemaker.

    Examples
    --------
    At kh = 3, Biésel's function for a piston is 2 (cosh 6 - 1) / (sinh 6 + 6) = 1.933. A wave that is 0.1 m high
    therefore needs a stroke of 0.052 m.

    >>> from wavetank.tank import generate_signal, make_tank
    >>> tank = make_tank(depth=1.0, wavemaker={"kind": "piston", "stroke": 0.4, "speed": 1.0})
    >>> signal = generate_signal(tank, period=1.161, height=0.1)
    >>> round(signal.stroke, 3)
    0.052
    """
    tank = require_depth(tank)
    spectrum = options.get("spectrum")
    if isinstance(spectrum, str | os.PathLike) and spectrum not in ("jonswap", "pierson-moskowitz"):
        options["spectrum"] = read_spectrum_table(spectrum)
    series = options.get("series")
    if isinstance(series, Record | str | os.PathLike):
        options["series"] = hide_folder(series.source if isinstance(series, Record) else str(series))
    requested = parse_wave_options(options)
    if series is not None and not isinstance(series, Record):
        series = _read_series(series, requested.series_rate)
    return synthesise_signal(requested, tank, None if uncorrected else partial(gains_for, tank=tank), series)


def _read_series(path: PathLike, rate: float | None) -> Record:
    # These load all the readers.
    from ..readers.timing.time_columns import NoRateError
    from .reading import read_record

    try:
        return read_record(path, rate=rate)
    except NoRateError:
        raise InputError(f"{path} gives neither times nor a rate. Give its rate in Hz, with --series-rate.") from None
