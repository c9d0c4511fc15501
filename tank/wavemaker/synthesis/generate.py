"""`generate_signal`: from the requested waves to a signal that is within the limits of the wavemaker."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....plumbing import Complexes, InputError, Notice
from ....plumbing.files.paths import PathLike
from ....plumbing.json_documents import to_jsonable
from ....plumbing.version import VERSION
from ....theory import wavenumber
from ....theory.paddles.ring import CircularBasin
from ...setup.model import Tank
from ...setup.tank_file import require_depth
from ..corrections import ComponentGains, gains_for, has_corrections
from ..limits import check_motion, check_ring_segments, check_straight_segments
from ..signal import OPTIONAL_KEYS, FieldMap, Recipe, Signal, paddle_transfer, wavemaker_of
from ..waveforms import WaveComponents
from .basin_field import field_notices, predict_field, resonance_notices
from .long_waves import long_wave_motion
from .motion import PaddleMotion, burst_motion, ramped_motion, ring_motion
from .options import OPTIONS_BY_KIND, WaveOptions, parse_wave_options
from .random_seas import read_spectrum_table
from .second_order import longest_corrected_group, second_order_motion
from .segments import basin_of, segment_drives, target_area
from .wave_trains import TargetWaves, wave_train_for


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
        "regular" (the default), "irregular", "burst", "bichromatic", "focused", "solitary" or "cnoidal".
    period, height : float
        The period (s) and the height (m). For an irregular sea they are Tp and Hm0. The height of a focused wave is
        twice its crest.
    duration : float, optional
        The time at full height (s). The default is 30 periods, or 1.5 repeats of an irregular sea.
    ramp : float, optional
        The length of each ramp, in periods. The default is 3, or 0.25 for a burst.
    delay : float
        The time at rest before the paddle moves (s). The default is 5.
    rate : float
        The sampling rate of the signal (Hz). The default is 100.
    scale : float
        50 for a 1:50 model. Heights, times and spectra are then given at full scale, but `delay`, `rate`, `focus` and
        `area` are not.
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
    wavemaker = wavemaker_of(tank)
    spectrum = options.get("spectrum")
    if isinstance(spectrum, str | os.PathLike) and spectrum not in ("jonswap", "pierson-moskowitz"):
        options["spectrum"] = read_spectrum_table(spectrum)
    requested = parse_wave_options(options)
    scaled = requested.at_model_scale()
    _check_wavemaker_can_make(scaled, tank)
    if scaled.waves in ("solitary", "cnoidal"):
        synthesis = _synthesise_long_waves(scaled, tank, uncorrected=uncorrected)
    else:
        synthesis = _synthesise_components(scaled, tank, uncorrected=uncorrected)

    recipe = replace(
        synthesis.recipe,
        software=f"wavetank {VERSION}",
        asked=requested.model_dump(mode="json", exclude_unset=True),
        waves=scaled.waves,
        height=synthesis.recipe.height or scaled.height,
        steady=synthesis.motion.steady,
        depth=tank.depth,
        kind=wavemaker.kind,
        hinge=wavemaker.hinge,
    )
    signal = Signal(
        displacement=synthesis.motion.displacement,
        rate=scaled.rate,
        about={
            key: value for key, value in to_jsonable(recipe).items() if key not in OPTIONAL_KEYS or value is not None
        },
        source="This signal",
        warnings=(*_general_notices(scaled, tank), *synthesis.notices),
        field_map=synthesis.field_map,
    )
    check_motion(signal, tank)
    return signal


@dataclass(frozen=True)
class _Synthesis:
    """A paddle motion, with what has been learnt about it so far."""

    motion: PaddleMotion
    notices: list[Notice] = field(default_factory=list)
    recipe: Recipe = field(default_factory=Recipe)
    field_map: FieldMap | None = None


def _check_wavemaker_can_make(options: WaveOptions, tank: Tank) -> None:
    """Raise InputError if a wavemaker of this shape cannot make these waves."""
    if not wavemaker_of(tank).ring:
        if any(abs(peak.direction) >= 90 for peak in options.peaks()):
            raise InputError("A straight wavemaker sends waves away from itself. Give a direction between -90 and 90.")
    elif "direction" not in OPTIONS_BY_KIND[options.waves] or options.oblique != "snake":
        impossible = f"{options.waves} waves" if options.oblique == "snake" else f"use of --oblique {options.oblique}"
        raise InputError(
            f"The wavemaker in {tank.source} is a ring, which makes no {impossible}. "
            "Ask for regular, bichromatic, focused or irregular waves, with a --direction."
        )


def _tank_gains(components: WaveComponents, tank: Tank, *, uncorrected: bool) -> ComponentGains:
    if uncorrected:
        return ComponentGains(np.ones(components.frequency.size), [], [])
    return gains_for(components, tank)


def _corrected_second_order(
    options: WaveOptions, train: TargetWaves, tank: Tank, *, uncorrected: bool
) -> tuple[WaveComponents | None, list[Notice]]:
    """Return the second-order motion, if it was requested, and any warnings.

    The tank's gain is taken to be that of the paddle's drive, so its smoothed value applies to this motion too.
    """
    if options.order == 1:
        return None, []
    motion, notices = second_order_motion(options, train, tank)
    gains = _tank_gains(replace(motion, repeat_period=None), tank, uncorrected=uncorrected)
    return replace(motion, amplitude=motion.amplitude / gains.gain), notices


def _synthesise_components(options: WaveOptions, tank: Tank, *, uncorrected: bool) -> _Synthesis:
    """Return the motion for waves that are a sum of sine components."""
    wavemaker = wavemaker_of(tank)
    train = wave_train_for(options, tank)
    components = train.components
    gains = _tank_gains(components, tank, uncorrected=uncorrected)
    second_order, second_order_notices = _corrected_second_order(options, train, tank, uncorrected=uncorrected)
    # This is the paddle's amplitude over the wave's. The factor i puts the wave in phase with the paddle's speed.
    paddle_factors = 1 / (1j * paddle_transfer(tank, components.frequency) * gains.gain)

    if options.waves == "burst":
        amplitudes = np.abs(components.amplitude * paddle_factors).repeat(wavemaker.segments)
        synthesis = _Synthesis(burst_motion(options, amplitudes))
    elif wavemaker.ring or options.area or components.direction.any():
        synthesis = _synthesise_in_basin(options, train, paddle_factors, second_order, tank)
    else:
        for_each_segment = np.tile(paddle_factors, (wavemaker.segments, 1))
        synthesis = _Synthesis(ramped_motion(options, train, for_each_segment, second_order), recipe=train.recipe)

    focus_time = train.recipe.focus_time
    recipe = replace(
        synthesis.recipe,
        period=options.peak_period(),
        gamma=_jonswap_gamma(options),
        corrections=gains.files,
        focus_time=focus_time + synthesis.motion.steady[0] if focus_time else None,
        order=options.order if second_order else None,
        longest_group=longest_corrected_group(options),
    )
    notices = [*train.notices, *gains.notices, *second_order_notices, *synthesis.notices]
    return replace(synthesis, recipe=recipe, notices=notices)


def _jonswap_gamma(options: WaveOptions) -> float | None:
    """Return the peak enhancement factor, or None if one JONSWAP spectrum does not describe the sea."""
    has_two_peaks = options.waves == "irregular" and options.second_period
    if options.has_spectrum_table or has_two_peaks:
        return None
    return options.gamma if options.spectrum == "jonswap" else 1.0


def _synthesise_in_basin(
    options: WaveOptions, train: TargetWaves, paddle_factors: Complexes, second_order: WaveComponents | None, tank: Tank
) -> _Synthesis:
    """Return the motion of a segmented wavemaker, with the wave field that it is predicted to make."""
    wavemaker = wavemaker_of(tank)
    components = train.components
    area = target_area(options, tank)
    if wavemaker.ring:
        method = "ring"
        basin = CircularBasin(wavemaker.ring, wavemaker.segments)
        notices = check_ring_segments(tank, components, wavemaker.ring)
        k = wavenumber(2 * np.pi * components.frequency, tank.depth, gravity=tank.gravity)
        drives = basin.drives(k, components.direction)
        motion = ring_motion(options, train, paddle_factors, basin, tank)
    else:
        method = options.oblique
        basin = basin_of(tank)
        notices = check_straight_segments(tank, components, basin.segment_width)
        drives = segment_drives(options, components, tank)
        motion = ramped_motion(options, train, drives.conj().T * paddle_factors, second_order)

    predicted = predict_field(basin, components, drives, area, tank)
    notices += field_notices(predicted, train, tank, method, irregular=options.waves == "irregular")
    notices += resonance_notices(basin, components, tank)
    recipe = replace(
        train.recipe,
        oblique=method,
        area_error=predicted.area_error,
        area_height=predicted.area_height,
        largest_outside=predicted.largest_outside,
    )
    return _Synthesis(motion, notices, recipe, predicted.field_map)


def _synthesise_long_waves(options: WaveOptions, tank: Tank, *, uncorrected: bool) -> _Synthesis:
    """Return the motion for solitary or cnoidal waves."""
    motion, notices = long_wave_motion(options, tank)
    if not uncorrected and has_corrections(tank):
        message = f"The wavemaker's corrections are for sine waves, and are not used for {options.waves} waves."
        notices.append(Notice("not_corrected", message))
    return _Synthesis(motion, notices, Recipe(period=options.period or np.nan))


def _general_notices(options: WaveOptions, tank: Tank) -> list[Notice]:
    """Return the warnings that do not depend on the kind of waves."""
    wavemaker = wavemaker_of(tank)
    notices = []
    if options.ramp == 0:
        message = "With no ramp the paddle starts and stops abruptly. Do this only if the controller adds a ramp."
        notices.append(Notice("no_ramp", message))
    if not (wavemaker.stroke and wavemaker.speed):
        message = f"[wavemaker] in {tank.source} lacks `stroke` or `speed`, so the signal is not fully checked."
        notices.append(Notice("no_limits", message))
    if tank.current:
        notices.append(Notice("current_ignored", "The signal assumes no current. Calibrate with the current on."))
    return notices
