"""From the requested waves to a signal that is within the limits of the wavemaker."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ....plumbing import Complexes, InputError, Notice
from ....plumbing.json_documents import to_jsonable
from ....plumbing.version import VERSION
from ....theory import wavenumber
from ....theory.paddles.ring import CircularBasin
from ...records.record import Record
from ...setup.model import Tank
from ..corrections import ComponentGains, has_corrections
from ..limits import check_motion, check_ring_segments, check_straight_segments
from ..signal import FieldMap, Recipe, Signal, paddle_transfer, wavemaker_of, with_recipe
from ..travel import position_of
from ..waveforms import WaveComponents, transform_size
from .basin_field import field_notices, predict_field, resonance_notices
from .long_waves import long_wave_motion
from .motion import PaddleMotion, burst_motion, ramped_motion, ring_motion
from .options import OPTIONS_BY_KIND, WaveOptions
from .second_order import MAX_STOKES_URSELL, longest_corrected_group, second_order_motion, ursell_in
from .segments import basin_of, segment_drives, target_area
from .steepness import likely_error, steepness_notices
from .target import target_motion
from .wave_trains import TargetWaves, wave_train_for

# It gives the tank's gain for each of some wave components.
TankGains = Callable[[WaveComponents], ComponentGains]


def synthesise_signal(
    requested: WaveOptions, tank: Tank, gains: TankGains | None, series: Record | None = None, *, checked: bool = True
) -> Signal:
    """Return the signal for these waves, corrected by the tank's `gains` if there are any. `series` is a target.

    A rehearsal has a perfect drive, so the gains are applied after it. Unless the signal is `checked`, the caller must
    check it against the limits.
    """
    wavemaker = wavemaker_of(tank)
    scaled = requested.at_model_scale()
    _check_wavemaker_can_make(scaled, tank)
    if _needs_second_order(scaled, tank):
        scaled = scaled.model_copy(update={"order": 2})
    if series:
        motion, recipe, notices = target_motion(series, scaled, tank)
        synthesis = _Synthesis(motion, notices, recipe)
    elif scaled.waves in ("solitary", "cnoidal"):
        synthesis = _synthesise_long_waves(scaled, tank, uncorrected=gains is None)
    else:
        synthesis = _synthesise_components(scaled, tank, gains if gains and not scaled.rehearse else _no_gains)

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
        shape=wavemaker.shape,
        at=position_of(scaled.at, tank) if scaled.at else None,
    )
    signal = Signal(
        displacement=synthesis.motion.displacement,
        rate=scaled.rate,
        source="This signal",
        warnings=(*_general_notices(scaled, tank), *synthesis.notices),
        field_map=synthesis.field_map,
    )
    signal = with_recipe(signal, **to_jsonable(recipe))
    if checked:
        check_motion(signal, tank)
    if scaled.rehearse:
        from .rehearsal import rehearse  # Only a rehearsal needs the nonlinear flume.

        signal = rehearse(signal, tank)
    else:
        error = likely_error(signal, tank)
        steepness = steepness_notices(scaled.waves, error, rehearsable=not wavemaker.outline)
        signal = replace(signal, warnings=(*signal.warnings, *steepness))
        signal = with_recipe(signal, likely_error=error)
    if gains and has_corrections(tank) and (series or scaled.rehearse) and scaled.waves != "solitary":
        signal = _filtered_by_gains(signal, gains, tank)
        check_motion(signal, tank)
    return signal


def _needs_second_order(options: WaveOptions, tank: Tank) -> bool:
    """Return whether regular waves get the second order unasked. Only then do rehearsed ones keep their shape."""
    if not (options.rehearse and options.waves == "regular") or "order" in options.model_fields_set:
        return False
    is_plain = wavemaker_of(tank).kind in ("piston", "flap") and not (options.direction or wavemaker_of(tank).ring)
    return is_plain and ursell_in(tank, options.height or 0.0, options.peak_period()) <= MAX_STOKES_URSELL


def _filtered_by_gains(signal: Signal, gains: TankGains, tank: Tank) -> Signal:
    """Return the signal with each Fourier component of its finished motion divided by the tank's gain."""
    from .rounds import with_motion

    size = transform_size(round((signal.duration + 10) * signal.rate))
    frequency = np.fft.rfftfreq(size, 1 / signal.rate)
    spectrum = np.fft.rfft(signal.displacement[0], size)
    found = gains(WaveComponents(frequency, spectrum * paddle_transfer(tank, frequency), np.zeros(frequency.size)))
    filtered = with_motion(signal, np.fft.irfft(spectrum / found.gain), tank)
    recipe = Recipe.of(signal.about)
    if recipe.waves == "regular":  # The ramps spread the spectrum, but only the one period needs a calibration.
        found = gains(WaveComponents(np.array([1 / recipe.period]), np.ones(1, complex), np.zeros(1)))
    return with_recipe(replace(filtered, warnings=(*signal.warnings, *found.notices)), corrections=found.files)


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


def _no_gains(components: WaveComponents) -> ComponentGains:
    return ComponentGains(np.ones(components.frequency.size), [], [])


def _corrected_second_order(
    options: WaveOptions, train: TargetWaves, tank: Tank, tank_gains: TankGains
) -> tuple[WaveComponents | None, list[Notice]]:
    """Return the second-order motion, if it was requested, and any warnings.

    The tank's gain is taken to be that of the paddle's drive, so its smoothed value applies to this motion too.
    """
    if options.order == 1:
        return None, []
    motion, notices = second_order_motion(options, train, tank)
    gains = tank_gains(replace(motion, repeat_period=None))
    return replace(motion, amplitude=motion.amplitude / gains.gain), notices


def _synthesise_components(options: WaveOptions, tank: Tank, tank_gains: TankGains) -> _Synthesis:
    """Return the motion for waves that are a sum of sine components."""
    wavemaker = wavemaker_of(tank)
    train = wave_train_for(options, tank)
    components = train.components
    gains = tank_gains(components)
    second_order, second_order_notices = _corrected_second_order(options, train, tank, tank_gains)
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
