"""How often u95 holds the truth if the waves come from a reference run. The aim is 90 % or more.

  python benchmarks/reference_runs.py [--first 0] [--count 200] [--list] [KIND ...]

The model is the damped oscillator of responses.py with a damper, in a flume with every echo. Half of the wavemakers
send back 90 % of the model's reflection. The two runs start at other times, their waves differ by 0.5 % in height, and
the set-up is off as a real one is. In `regular`, `sea` and `burst`, both start in calm water and share one probe in
front of the model. In `running` the sea is already there. In `paddle` they share only a record of the paddle, and in
`alone` they share nothing, so that there is no phase.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from copy import copy

import numpy as np
from coverage_of import errors_of, main
from random_flume import RATE, G, from_lines, group_velocity, sea_lines, train
from responses import HEAVE, WithModel

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

DAMPING = 30.0
PTO = {"name": "pto", "kind": "force", "axis": "z", "unit": "N"}


def waves_sent(flume, kind):
    """The wave at the paddle, and the frequencies and variances of its components."""
    rng = flume.rng
    if kind == "sea":
        hm0 = rng.uniform(0.01, 0.02) * flume.steepest + 0.015
        lines, omega, amplitudes, n = sea_lines(flume, hm0, rng.integers(300, 600))
        sent = from_lines(amplitudes[None], lines, n)[0]
        ramp = np.clip((np.arange(sent.size) / RATE / flume.period - 12) / 3, 0, 1)
        return sent * np.sin(np.pi * ramp / 2) ** 2, omega, np.abs(amplitudes) ** 2 / 2
    size = rng.uniform(0.005, 0.012) * flume.steepest + 0.004
    strokes, ramp = (rng.integers(3, 7), 0.5) if kind == "burst" else (rng.integers(30, 60), rng.uniform(1, 3))
    sent = size * train(flume, flume.clock(100), 12 * flume.period, strokes, ramp)
    return sent, np.array([flume.omega]), np.array([size**2 / 2])


def two_runs(rng, kind, shared="probe", running=False):
    """The records with and without the model, their one tank file, and the flume with its waves."""
    flume = WithModel(rng, damping=(0.2, 0.6) if kind == "burst" else (0.1, 0.5), kr=(0.05, 0.7), kh=(0.6, 2.0))
    sent, omega, variance = waves_sent(flume, kind)
    empty = copy(flume)
    empty.kr, empty.kt, empty.lags = 0.0, 1.0, flume.lags * [1, 0, 1]
    empty.response, empty.late = lambda omega: 1.0, 0.0
    with_model = flume.play(sent * rng.normal(1, 0.005))
    without = empty.play(sent)
    probe = int(rng.integers(len(flume.front)))
    columns = [
        {"A": with_model[probe], "heave": with_model[-1], "pto [N]": DAMPING * np.gradient(with_model[-1], 1 / RATE)},
        {"A": without[probe], "M": without[-1]},
    ]
    gains = {name: rng.normal(1, 0.01) for name in ("A", "M", "heave", "pto [N]", "paddle")}
    noise = rng.uniform(0.00005, 0.0003)
    records = []
    for each in columns:
        if shared != "probe":
            del each["A"]
        if shared == "paddle":
            each["paddle"] = sent
        first = round((rng.uniform(0, 6) + 60 * running) * flume.period * RATE)
        step = rng.uniform(0, 1)  # The two records are not sampled at the same instants either.
        time = np.arange(sent.size)
        shifted = {name: np.interp(time[first:-1] + step, time, level) for name, level in each.items()}
        measured = {name: gains[name] * level + rng.normal(0, noise, level.size) for name, level in shifted.items()}
        records.append(Record.from_arrays(measured, rate=RATE, unit="m"))
    places = {"A": flume.front[probe], "M": flume.structure} if shared == "probe" else {"M": flume.structure}
    tank = make_tank(
        depth=flume.depth + rng.normal(0, 0.002),
        length=float(flume.length),
        probes={name: float(x + rng.normal(0, 0.002)) for name, x in places.items()},
        structure={"kind": "other", "x": flume.structure + rng.normal(0, 0.002)},
        channel=[HEAVE, PTO],
        power={"force": "pto", "motion": "heave"},
    )
    return *records, tank, (flume, omega, variance)


def truth_of(result, flume, omega, variance):
    response = flume.response(
        flume.omega if result.kind == "regular" or not result.period else 2 * np.pi / result.period.value
    )
    power = DAMPING * np.abs(omega * flume.response(omega)) ** 2 @ variance
    flux = 1000 * G * group_velocity(omega, flume.depth) @ variance
    return {
        "channels.heave.rao": abs(response),
        "channels.heave.phase": np.degrees(np.angle(response)),
        "power.capture_width": power / flux,
    }


KINDS = {
    "regular": lambda rng: two_runs(rng, "regular"),
    "sea": lambda rng: two_runs(rng, "sea"),
    "burst": lambda rng: two_runs(rng, "burst"),
    "running": lambda rng: two_runs(rng, "sea", running=True),
    "paddle": lambda rng: two_runs(rng, rng.choice(["regular", "sea"]), "paddle"),
    "alone": lambda rng: two_runs(rng, rng.choice(["regular", "sea"]), "nothing"),
}


def attempt(name, seed):
    record, reference, tank, waves = KINDS[name](np.random.default_rng([seed, list(KINDS).index(name)]))
    result = analyse(record, tank, reference=reference)
    truth = truth_of(result, *waves)
    not_given = {"burst": "power.capture_width", "alone": "channels.heave.phase"}.get(name)
    return errors_of(result, {path: value for path, value in truth.items() if path != not_given})


if __name__ == "__main__":
    main(__doc__, KINDS, attempt)
