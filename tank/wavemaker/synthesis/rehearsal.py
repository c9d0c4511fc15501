"""Rehearsing a signal: the first rounds of correction are run in the nonlinear flume, and cost no tank time."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory import wavelength
from ....theory.flume import Breaking
from ...setup.model import Tank
from ..signal import REHEARSAL, Comparison, Miss, Recipe, Signal, long_crested_motion, wavemaker_of, with_recipe
from .nonlinear_water import play, why_no_rehearsal
from .rounds import BeyondLimitsError, CorrectionTooLargeError, next_signal
from .steepness import likely_error, steepness
from .wanted import WantedFocus, WantedRecord, WantedRegular, WantedSolitary, WantedWave, wanted_wave

MAX_ROUNDS = 8
# The rehearsal ends at this error, which is about the flume's own. For a whole record it is the second.
GOAL = 0.006
RECORD_GOAL = 0.01
# It also ends once two rounds together have left more than this share of the error.
MIN_PROGRESS = 0.8
# Steeper waves than these have sharp crests. They get the finest grid, after so many rounds on a quicker one.
SHARP_STEEPNESS = {"focused": 0.12, "regular": 0.2}
QUICK_ROUNDS = 2
# After their window, sharp regular waves are followed for at most this many periods, to see if they break.
MAX_LATER_PERIODS = 40
# There is a warning if the best round is further off than this.
MAX_ERROR = 0.04
# Without a place or a probe, waves are rehearsed this many depths from the paddle.
DEFAULT_DEPTHS = 30
_REMEMBERED_REHEARSALS = 128


class _Round(NamedTuple):
    """A signal, the elevation (m) that `came` of it, how far that missed, and where a wave would break.

    There is no `miss` if it would break too soon. A round that `is_rough` had too coarse a grid for its crest.
    """

    signal: Signal
    wanted: WantedWave
    is_rough: bool
    came: Floats
    miss: Miss | None
    breaking: Breaking | None


def place_of_waves(recipe: Recipe, tank: Tank) -> float:
    """Return the x (m) at which a signal's waves are meant to be right. Unless it says so, that is the first probe."""
    asked = recipe.at or recipe.asked.get("focus")
    ahead = [probe.x for probe in tank.probes if probe.x > 0]
    return asked or min(ahead, default=min(DEFAULT_DEPTHS * tank.depth, (tank.length or np.inf) / 2))


def _play_round(signal: Signal, wanted: WantedWave, tank: Tank, number: int, *, is_sharp: bool, finest: bool) -> _Round:
    """Play a signal in the nonlinear flume. The time before the paddle makes any wave is skipped."""
    motion = signal.displacement[0]
    if isinstance(wanted, WantedSolitary):  # The slow moves before and after the push make almost no wave.
        first = round(Recipe.of(signal.about).steady[0] * signal.rate)
    else:
        first = max(int(np.flatnonzero(motion)[0]) - 1, 0)
    start = first / signal.rate
    end = wanted.reach[1]
    if finest and isinstance(wanted, WantedRegular):  # A steep train is likeliest to break as it ends.
        end = min(max(end, signal.duration), end + MAX_LATER_PERIODS * wanted.period)
    run = play(
        motion[first:],
        signal.rate,
        wanted.x,
        tank,
        wanted.period,
        wanted.band,
        hinge=wavemaker_of(tank).hinge,
        seconds=end - start,
        task=f"Rehearsing, round {number}",
        finest=finest,
    )
    came = np.zeros(wanted.time.size)
    came[first : first + run.time.size] = run.elevation[0]
    is_rough = is_sharp and not finest
    breaking = run.breaking and Breaking(run.breaking.x, start + run.breaking.time)
    if breaking and breaking.time < wanted.reach[1]:
        return _Round(signal, wanted, is_rough, came, None, breaking)
    miss = wanted.miss(came)
    if isinstance(wanted, WantedFocus):
        place = run.crest.x - wanted.x
        length = float(wavelength(wanted.period, tank.depth, gravity=tank.gravity))
        miss = replace(miss, place=place, error=max(miss.error, abs(place) / length / 2))
    return _Round(signal, wanted, is_rough, came, miss, breaking)


def _is_done(rounds: list[_Round], wanted: WantedWave) -> bool:
    errors = [each.miss.error for each in rounds if each.miss and not each.is_rough]
    goal = RECORD_GOAL if isinstance(wanted, WantedRecord) else GOAL
    has_stalled = len(errors) > 2 and min(errors) > MIN_PROGRESS * min(errors[:-2])
    return min(errors, default=np.inf) <= goal or has_stalled or len(rounds) == MAX_ROUNDS


def _play_rounds(signal: Signal, wanted: WantedWave, tank: Tank) -> tuple[list[_Round], str]:
    """Return the rounds, and the reason if a limit ended them."""
    too_high = (likely_error(signal, tank) or 0.0) if isinstance(wanted, WantedFocus) else 0.0
    # The signal of linear theory might break where the wanted crest does not.
    signal = replace(signal, displacement=signal.displacement / (1 + too_high))
    recipe = Recipe.of(signal.about)
    is_sharp = recipe.waves in SHARP_STEEPNESS and steepness(recipe, tank) > SHARP_STEEPNESS[recipe.waves]
    finest = False
    rounds: list[_Round] = []
    while True:
        latest = _play_round(signal, wanted, tank, len(rounds) + 1, is_sharp=is_sharp, finest=finest)
        rounds.append(latest)
        if not latest.miss or _is_done(rounds, wanted):
            return rounds, ""
        finest = is_sharp and len(rounds) >= QUICK_ROUNDS
        try:
            signal = next_signal(signal, wanted, latest.came, latest.miss, tank)
        except (BeyondLimitsError, CorrectionTooLargeError) as error:
            return rounds, str(error)
        if isinstance(wanted, WantedSolitary):  # Its push may now come later.
            wanted = wanted_wave(signal, tank, wanted.x)


def _notices(best: _Round, breaking: Breaking | None, limit: str) -> list[Notice]:
    if best.miss and best.miss.error <= MAX_ERROR and not limit and not (breaking and best.is_rough):
        return []
    if not breaking:
        assert best.miss
        remedy = limit or "Ask for lower or longer waves, or for a place nearer to the paddle."
        return [Notice("off_target", f"The best round of the rehearsal is still {best.miss.error:.1%} off. {remedy}")]
    if best.miss:
        kept = f"The signal is that of an earlier round, which is {best.miss.error:.0%} off and may break too."
    else:
        kept = "The signal is that of linear theory, and is not corrected."
    message = (
        f"In the rehearsal, a wave would break at x = {breaking.x:.2f} m after {breaking.time:.1f} s, and the flume "
        f"cannot follow that. {kept} Ask for lower waves, or correct the signal in the tank with `wavetank match`."
    )
    return [Notice("breaking", message)]


@dataclass(frozen=True)
class _Request:
    """A signal to rehearse. Two are equal if their `key` is, which holds all that the rehearsal depends on."""

    key: tuple[bytes, str, str]
    signal: Signal = field(compare=False)
    tank: Tank = field(compare=False)


def rehearse(signal: Signal, tank: Tank) -> Signal:
    """Return the signal of the best round, with the error of each round and the wave that is predicted for it.

    A list of tests asks for the same signal many times, so the latest results are remembered.
    """
    key = (sha256(signal.displacement.tobytes()).digest(), repr(signal.about), tank.model_dump_json())
    rehearsed = _rehearse(_Request(key, signal, tank))
    return replace(rehearsed, displacement=rehearsed.displacement.copy(), about=deepcopy(rehearsed.about))


@lru_cache(maxsize=_REMEMBERED_REHEARSALS)
def _rehearse(request: _Request) -> Signal:
    signal = request.signal
    tank = request.tank
    long_crested_motion(signal, "a rehearsal")
    x = place_of_waves(Recipe.of(signal.about), tank)
    if reason := why_no_rehearsal(tank, x):
        raise InputError(f"{reason} Leave out --rehearse, and correct the signal in the tank with `wavetank match`.")
    rounds, limit = _play_rounds(signal, wanted_wave(signal, tank, x), tank)
    best = min(rounds, key=lambda each: (each.is_rough, each.miss.error) if each.miss else (True, np.inf))
    breaking = rounds[-1].breaking
    kept = best.signal if best.miss else signal
    described = with_recipe(
        kept,
        at=x,
        rounds=[each.miss.as_round(REHEARSAL, each.signal, kept=each is best) for each in rounds if each.miss],
        breaking=breaking._asdict() if breaking else None,
    )
    comparison = compare(best.wanted, best.came, "predicted")
    return replace(described, warnings=(*signal.warnings, *_notices(best, breaking, limit)), comparison=comparison)


def compare(wanted: WantedWave, came: Floats, label: str) -> Comparison:
    """Return the wanted wave beside the one that came, to be drawn. A solitary wave is drawn where it came."""
    shown = wanted.inside
    time = wanted.time[shown]
    lag = wanted.response(came).lag if isinstance(wanted, WantedSolitary) else 0.0
    return Comparison(wanted.x, time, np.interp(time - lag, wanted.time, wanted.elevation), came[shown], label)
