"""From the waves that are wanted to a signal that has passed the limits."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....plumbing import Complexes, Floats, InputError, Notice
from ....plumbing.files.paths import PathLike
from ....plumbing.json_documents import to_jsonable
from ....plumbing.version import VERSION
from ....theory import wavenumber
from ....theory.paddles.ring import CircularBasin
from ...setup.model import Tank
from ...setup.tank_file import require_depth
from ..corrections import gains_for, has_corrections
from ..limits import check_motion, ring_notices, segment_notices
from ..signal import OPTIONAL_KEYS, FieldMap, Recipe, Signal, paddle_transfer, wavemaker_of
from ..waveforms import WaveComponents
from .basin_field import field_notices, predicted_field, resonance_notices
from .long_waves import long_wave_motion
from .motion import Motion, in_bursts, ramped, round_a_ring
from .options import OPTIONS_BY_KIND, WaveOptions, waves_from
from .random_seas import peak_period, spectrum_in
from .second_order import longest_group, second_order_motion
from .segments import area_of, basin_of, drives_for
from .wave_trains import WaveTrain, plan_for


@dataclass(frozen=True)
class _Made:
    motion: Motion
    notices: list[Notice]
    recipe: Recipe = field(default_factory=Recipe)
    map: FieldMap | None = None


def _check_wavemaker(waves: WaveOptions, tank: Tank) -> None:
    if not wavemaker_of(tank).ring:
        if any(abs(peak.direction) >= 90 for peak in waves.peaks()):
            raise InputError("A straight wavemaker sends waves away from itself. Give a direction between -90 and 90.")
    elif "direction" not in OPTIONS_BY_KIND[waves.waves] or waves.oblique != "snake":
        what = f"{waves.waves} waves" if waves.oblique == "snake" else f"use of --oblique {waves.oblique}"
        raise InputError(
            f"The wavemaker in {tank.source} is a ring, which makes no {what}. "
            "Ask for regular, bichromatic, focused or irregular waves, with a --direction."
        )


def _gains(lines: WaveComponents, tank: Tank, *, uncorrected: bool) -> tuple[Floats, list[str], list[Notice]]:
    return (np.ones(lines.frequency.size), [], []) if uncorrected else gains_for(lines, tank)


def _second_order(
    waves: WaveOptions, plan: WaveTrain, tank: Tank, *, uncorrected: bool
) -> tuple[WaveComponents | None, list[Notice]]:
    """The tank's gain is taken to be the paddle's, so it applies to this motion too."""
    if waves.order == 1:
        return None, []
    lines, notices = second_order_motion(waves, plan, peak_period(waves), tank)
    gains = _gains(replace(lines, repeat=None), tank, uncorrected=uncorrected)[0]
    return replace(lines, amplitude=lines.amplitude / gains), notices


def _over_a_basin(
    waves: WaveOptions, plan: WaveTrain, strokes: Complexes, second: WaveComponents | None, tank: Tank
) -> _Made:
    wavemaker, lines, area, period = wavemaker_of(tank), plan.lines, area_of(waves, tank), peak_period(waves)
    if wavemaker.ring:
        water = CircularBasin(wavemaker.ring, wavemaker.segments)
        notices = ring_notices(tank, lines, wavemaker.ring)
        drives = water.drives(
            wavenumber(2 * np.pi * lines.frequency, tank.depth, gravity=tank.gravity), lines.direction
        )
        motion = round_a_ring(waves, plan, strokes, water, period, tank)
    else:
        water = basin_of(tank)
        notices, drives = segment_notices(tank, lines, water.segment_width), drives_for(waves, lines, tank)
        motion = ramped(waves, plan, drives.conj().T * strokes, second, period)
    found, method = predicted_field(water, lines, drives, area, tank), "ring" if wavemaker.ring else waves.oblique
    plainly = method in ("snake", "corner", "dalrymple")
    notices += field_notices(found, plan, tank, sea=waves.waves == "irregular", may_be_fitted=plainly)
    errors = {"area_error": found.error, "area_height": found.height, "largest_outside": found.largest}
    recipe = replace(plan.recipe, oblique=method, **errors)
    return _Made(motion, notices + resonance_notices(water, lines, tank), recipe, found.map)


def _of_lines(waves: WaveOptions, tank: Tank, *, uncorrected: bool) -> _Made:
    wavemaker, period = wavemaker_of(tank), peak_period(waves)
    plan = plan_for(waves, period, tank)
    gains, corrections, doubts = _gains(plan.lines, tank, uncorrected=uncorrected)
    second, beyond = _second_order(waves, plan, tank, uncorrected=uncorrected)
    strokes = 1 / (1j * paddle_transfer(tank, plan.lines.frequency) * gains)
    if waves.waves == "burst":
        made = _Made(in_bursts(waves, np.abs(plan.lines.amplitude * strokes).repeat(wavemaker.segments), period), [])
    elif wavemaker.ring or waves.area or plan.lines.direction.any():
        made = _over_a_basin(waves, plan, strokes, second, tank)
    else:
        made = _Made(ramped(waves, plan, np.tile(strokes, (wavemaker.segments, 1)), second, period), [], plan.recipe)
    gamma = None if waves.is_tabled else waves.gamma if waves.spectrum == "jonswap" else 1.0
    recipe = replace(
        made.recipe,
        period=period,
        gamma=None if waves.waves == "irregular" and waves.second_period else gamma,
        corrections=corrections,
        focus_time=plan.recipe.focus_time and plan.recipe.focus_time + made.motion.steady[0],
        order=waves.order if second else None,
        longest_group=longest_group(waves, period),
    )
    return replace(made, recipe=recipe, notices=[*plan.notices, *doubts, *beyond, *made.notices])


def _long(waves: WaveOptions, tank: Tank, *, uncorrected: bool) -> _Made:
    motion, notices = long_wave_motion(waves, tank)
    message = f"The wavemaker's corrections are for sine waves, and are not used for {waves.waves} waves."
    unused = [Notice("not_corrected", message)] * (not uncorrected and has_corrections(tank))
    return _Made(motion, [*notices, *unused], Recipe(period=waves.period or np.nan))


def _cautions(waves: WaveOptions, tank: Tank) -> list[Notice]:
    notices = []
    if waves.ramp == 0:
        message = "With no ramp the paddle starts and stops abruptly. Do this only if the controller adds a ramp."
        notices.append(Notice("no_ramp", message))
    if not (wavemaker_of(tank).stroke and wavemaker_of(tank).speed):
        message = f"[wavemaker] in {tank.source} lacks `stroke` or `speed`, so the signal is not fully checked."
        notices.append(Notice("no_limits", message))
    if tank.current:
        notices.append(Notice("current_ignored", "The signal assumes no current. Calibrate with the current on."))
    return notices


def generate_signal(tank: Tank | PathLike = "tank.toml", *, uncorrected: bool = False, **options: Any) -> Signal:
    """The signal for the tank's wavemaker: `generate_signal(tank, waves="irregular", period=1.5, height=0.08)`.

    The options are those of `wavetank generate`. Unless `uncorrected`, the corrections that are kept are used.
    Raises InputError for waves that the wavemaker or the water cannot take.
    """
    tank = require_depth(tank)
    wavemaker, table = wavemaker_of(tank), options.get("spectrum")
    if isinstance(table, str | os.PathLike) and table not in ("jonswap", "pierson-moskowitz"):
        options["spectrum"] = spectrum_in(table)
    _check_wavemaker(waves := (asked := waves_from(options)).at_model_scale(), tank)
    made = (_long if waves.waves in ("solitary", "cnoidal") else _of_lines)(waves, tank, uncorrected=uncorrected)
    recipe = replace(
        made.recipe,
        software=f"wavetank {VERSION}",
        asked=asked.model_dump(mode="json", exclude_unset=True),
        waves=waves.waves,
        height=made.recipe.height or waves.height,
        steady=made.motion.steady,
        depth=tank.depth,
        kind=wavemaker.kind,
        hinge=wavemaker.hinge,
    )
    about = {key: value for key, value in to_jsonable(recipe).items() if key not in OPTIONAL_KEYS or value is not None}
    signal = Signal(displacement=made.motion.displacement, rate=waves.rate, about=about, source="This signal")
    check_motion(signal, tank)
    return replace(signal, warnings=(*_cautions(waves, tank), *made.notices), field_map=made.map)
