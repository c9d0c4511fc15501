"""Whether every built impact is found and none is invented, and how often the u95 of a load holds the truth.

  python benchmarks/impacts.py [--first 0] [--count 200] [--list]

Each case is a random sea before a wall, with three probes at 25 Hz and three channels at 1000 or 2000 Hz:

- `dry` is a piezo sensor above the water. It has impacts with ringing, suction and second humps, and a drifting zero.
- `wet` is under water, so its impacts ride on the pressure of the waves.
- `line` has a pretension. It goes slack in the deepest troughs, and snaps taut again.

All have noise, and most have mains hum. The true 2 % and 1/250 peaks are those of the distribution that the impacts
are drawn from.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

DEPTH, WALL, CALM = 0.6, 9.0, 12.0
PROBES = {"A": 6.0, "B": 6.22, "C": 6.6}


def sea(rng, seconds, tp, places, rate):
    """Return the time, and the standing waves at each place. The water is calm at first."""
    size = round(seconds * rate)
    frequency = np.fft.rfftfreq(size, 1 / rate)
    lines = np.flatnonzero((frequency * tp > 0.55) & (frequency * tp < 2.5))
    ratio = frequency[lines] * tp
    density = ratio**-5 * np.exp(-1.25 / ratio**4) * 3.3 ** np.exp(-((ratio - 1) ** 2) / 0.0128)
    waves = 0.015 * size * np.sqrt(density / density.sum() / 2) * np.exp(2j * np.pi * rng.random(lines.size))
    omega = 2 * np.pi * frequency[lines]
    k = omega**2 / 9.81 / np.sqrt(np.tanh(omega**2 * DEPTH / 9.81))
    for _ in range(30):
        k = (k + omega**2 / 9.81 / np.tanh(k * DEPTH)) / 2
    time = np.arange(size) / rate
    ramp = np.sin(np.pi / 2 * np.clip((time - CALM) / (3 * tp), 0, 1)) ** 2
    levels = []
    for x in places:
        spectrum = np.zeros(frequency.size, dtype=complex)
        spectrum[lines] = waves * (np.exp(1j * k * (WALL - x)) + 0.9 * np.exp(-1j * k * (WALL - x)))
        levels.append(ramp * np.fft.irfft(spectrum, size))
    return time, levels


def crests(level):
    """Return the index of each wave's crest, and that of each up-crossing."""
    ups = np.flatnonzero((level[:-1] <= 0) & (level[1:] > 0))
    return np.array([first + level[first:last].argmax() for first, last in pairwise(ups)]), ups


def impact(rng, rate, tp, *, hump=True):
    """Return the samples of an impact whose peak is one, and the number of samples in its rise."""
    rise = rng.integers(6, 25)
    time = np.arange(round(0.5 * tp * rate)) / rate
    decay = np.exp(-time / (rng.uniform(1, 3) * rise / rate))
    ringing = np.exp(-time / rng.uniform(0.01, 0.07)) * np.cos(2 * np.pi * rng.uniform(15, 120) * time)
    share = rng.choice([0, rng.uniform(0.1, 0.6)])
    after = (1 - share) * decay + share * ringing
    if hump:
        after += rng.choice([0, rng.uniform(0.1, 0.4)]) * np.exp(-(((time / tp - rng.uniform(0.15, 0.3)) / 0.06) ** 2))
        after -= rng.choice([0, 0.1]) * np.exp(-(((time / tp - 0.08) / 0.02) ** 2))
    return np.append(np.arange(rise) / rise, after * np.minimum(10 * (1 - time / time[-1]), 1)), rise


def add_impacts(signal, rng, rate, tp, places, sizes, **how):
    """Add an impact with its peak at each place. Return the rise time and the impulse of each."""
    built = []
    for place, size in zip(places, sizes, strict=True):
        shape, rise = impact(rng, rate, tp, **how)
        signal[place - rise : place - rise + shape.size] += size * shape
        built.append((rise / rate, size * shape.sum() / rate))
    return built


def spaced(places, gap, size):
    """Return the places that are a gap after the one before, and not at the end. A wave has only one impact."""
    kept = []
    for place in places[places < size - 2 * gap]:
        if not kept or place - kept[-1] >= gap:
            kept.append(place)
    return np.array(kept, dtype=int)


def recorded(clean, rng, time, noise):
    """Return a signal with a sensor's errors: its gain, noise and mains hum."""
    hum = rng.choice([0, 1, 3]) * noise * np.sin(2 * np.pi * rng.choice([50.02, 59.97]) * time)
    return clean * rng.normal(1, 0.005) + hum + noise * rng.standard_normal(time.size)


def slack_count(tension, limit):
    """Return how often the tension, as a share of the pretension, falls from a half to the limit."""
    is_slack = tension[(tension <= limit) | (tension >= 0.5)] <= limit
    return np.count_nonzero(is_slack[1:] & ~is_slack[:-1])


def attempt(seed):
    """Return the counts of one sea, and the error and the u95 of each value."""
    rng = np.random.default_rng(seed)
    tp = rng.uniform(1.0, 1.8)
    rate = int(rng.choice([1000, 2000]))
    slow_time, (*levels, at_wall) = sea(rng, round(rng.uniform(260, 700) * tp), tp, [*PROBES.values(), WALL], 25)
    time = np.arange(slow_time.size * rate // 25) / rate
    size = slow_time.size
    wave = np.fft.irfft(np.fft.rfft(at_wall * np.minimum((size - np.arange(size)) / 50, 1)), time.size) * rate / 25
    wave[time < CALM] = 0
    tops, _ = crests(wave)
    troughs, _ = crests(-wave)
    possible = spaced(tops[time[tops] > CALM + 3 * tp], 0.65 * tp * rate, time.size)
    noise = rng.uniform(2, 12)

    chance = rng.uniform(0.08, 0.9)
    shape = rng.uniform(0.7, 2)
    built = {name: possible[rng.random(possible.size) < odds] for name, odds in (("dry", chance), ("wet", 0.1))}
    sizes = 300 + 2000 * rng.weibull(shape, built["dry"].size)
    dry = np.zeros(time.size)
    rises_and_impulses = add_impacts(dry, rng, rate, tp, built["dry"], sizes)
    drift = rng.uniform(-600, 600) * (1 - np.exp(-time / rng.uniform(200, 2000)))
    wet = 3000 + 8000 * wave
    add_impacts(wet, rng, rate, tp, built["wet"], 800 + rng.exponential(2000, built["wet"].size))

    pretension = 20.0
    pull = pretension * (1 + wave / (rng.uniform(1.8, 2.8) * wave.std()))
    line = np.maximum(pull, 0)
    states = np.flatnonzero((pull <= 0.02 * pretension) | (pull >= pretension / 2))
    slack_ends = states[:-1][(pull[states[:-1]] < pretension / 4) & (pull[states[1:]] > pretension / 4)]
    built["line"] = spaced(slack_ends + 30, 0.65 * tp * rate, time.size)
    snaps = np.zeros(time.size)
    add_impacts(snaps, rng, rate, tp, built["line"], 60 + rng.exponential(40, built["line"].size), hump=False)
    line += np.abs(snaps)

    channels = {
        "dry [Pa]": recorded(dry, rng, time, noise) + drift,
        "wet [Pa]": recorded(wet, rng, time, noise),
        "line [N]": recorded(line, rng, time, noise / 200),
    }
    probes = {name: level + 1e-4 * rng.standard_normal(size) for name, level in zip(PROBES, levels, strict=True)}
    record = replace(
        Record.from_arrays(probes, rate=25, unit="m"), other_rates=(Record.from_arrays(channels, rate=rate),)
    )
    kinds = [{"name": name, "kind": "force" if name == "line" else "pressure"} for name in built]
    result = analyse(
        record, make_tank(depth=DEPTH, probes=PROBES, structure={"kind": "wall", "x": WALL}, channel=kinds)
    )

    counts = Counter(seas=1, warned=bool({name for notice in result.warnings for name in notice.subjects} & set(built)))
    for name, places in built.items():
        found = result.channels[name].events.time * rate
        distance = np.abs(found[:, None] - places)
        is_impact = (distance < 0.03 * rate).any(axis=1)
        # Any other event of a channel that follows the waves must be the only one of its wave, from trough to trough.
        wave_numbers = np.searchsorted(troughs, found + 0.05 * rate * is_impact)
        is_repeat = (np.diff(wave_numbers) == 0) & ~(is_impact[1:] & is_impact[:-1]) & (found[1:] < troughs[-1])
        invented = np.count_nonzero(~is_impact if name == "dry" else is_repeat)
        # An event has its peak at the impact, unless the crest of the same wave is higher still.
        events = result.channels[name].events
        start = found - events.rise_time * rate
        is_within = (places > start[:, None]) & (places < found[:, None]) & ~events.impulsive[:, None]
        missed = np.count_nonzero(~((distance < 0.03 * rate) | is_within).any(axis=0))
        counts.update({f"{name} built": places.size, f"{name} missed": missed, f"{name} invented": invented})
    # A trough that only just reaches the limit may count or not.
    fewest, most = sorted(slack_count(line / pretension, limit) for limit in (0.01, 0.03))
    is_right = fewest <= result.channels["line"].slack_count <= most
    counts.update({"slack built": fewest, "slack miscounted": not is_right})

    found = result.channels["dry"]
    share = chance * possible.size / (time[-1] - CALM - 3 * tp) * np.ptp(result.sea.incident_waves.wave_table.start)
    share /= found.waves - 1

    def level(probability):
        return 300 + 2000 * np.log(share / probability) ** (1 / shape)

    highest = int(np.abs(built["dry"] / rate - found.largest_event.time).argmin())
    truths = {
        ("dry", "peak_2pc"): level(0.02),
        ("dry", "peak_250"): level((np.arange(2000) + 0.5) / 2000 / 250).mean(),
        ("dry", "rise_time"): rises_and_impulses[highest][0],
        ("dry", "impulse"): rises_and_impulses[highest][1],
        ("wet", "static"): 3000,
        ("wet", "maximum"): wet.max(),
        ("wet", "minimum"): wet.min(),
        ("line", "static"): pretension,
        ("line", "maximum"): line.max(),
    }
    errors = {}
    for (name, key), truth in truths.items():
        if value := getattr(result.channels[name], key):
            errors[f"{name} {key}"] = (value.value - truth) / truth, value.u95 / truth
    return counts, errors, [notice.code for notice in result.warnings]


def coverage(seeds, listed):
    totals = Counter()
    errors = defaultdict(list)
    for seed in seeds:
        counts, of_seed, codes = attempt(seed)
        totals.update(counts)
        for name, error in of_seed.items():
            errors[name].append(error)
        faults = {name: int(count) for name, count in counts.items() if count and not name.endswith(("built", "seas"))}
        if listed and faults:
            print(seed, faults, codes)
    print(", ".join(f"{name} {count}" for name, count in totals.items()))
    for name, pairs in errors.items():
        error, u95 = np.abs(pairs).T
        print(
            f"{name:16} {error.size:4} values, u95 holds in {np.mean(error <= u95):4.0%}, "
            f"median error {np.median(error):6.2%}, median u95 {np.median(u95):6.2%}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--list", action="store_true")
    options = parser.parse_args()
    coverage(range(options.first, options.first + options.count), options.list)
