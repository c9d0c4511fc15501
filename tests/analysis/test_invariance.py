"""The same real waves, recorded in another way, give the same results.

Two results agree if they differ by no more than the larger of their two u95. The kind of run must be the same, and a
value that the whole record gives must still be given, unless the probes that are left are badly spaced.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.signal import resample_poly
from synthetic import codes

from wavetank.analysis import analyse
from wavetank.tank import Record, Tank, read_record, read_tank

QUANTITIES = ("period", "wavelength", "incident_height", "kr", "kt")


@dataclass(frozen=True)
class Source:
    """A record and its tank file, with the nominal period (s) and the probes that the results can do without."""

    record: str
    tank: str
    period: float
    spare: tuple[str, ...] = ()
    rate: float | None = None


def ntnu(run, tank, period):
    return Source(f"ntnu/{run}.csv", f"ntnu/{tank}.toml", period, spare=("WP_1", "WP_2", "WP_3", "WP_4"))


SOURCES = {
    "1012_1": ntnu("1012_1", "empty", 1.52),
    "1062_1": ntnu("1062_1", "empty", 1.16),
    "1112": ntnu("1112", "empty", 0.80),
    "1134_1": ntnu("1134_1", "empty", 0.68),
    "1143": ntnu("1143", "empty", 0.63),
    "2022": ntnu("2022", "fixed-body", 1.27),
    "2062": ntnu("2062", "fixed-body", 1.16),
    "2091": ntnu("2091", "fixed-body", 1.04),
    "2091_1": ntnu("2091_1", "fixed-body", 1.04),
    "2111": ntnu("2111", "fixed-body", 0.80),
    "2142": ntnu("2142", "fixed-body", 0.63),
    "dingemans": Source("dingemans/Dingemans.csv", "dingemans/tank.toml", 2.86, spare=("x3", "x4", "x5")),
    "jsce_absorbed": Source("jsce-reflection/Data_W-1_a", "jsce-reflection/tank.toml", 1.1, rate=10.0),
    "jsce_reflected": Source("jsce-reflection/Data_W-1_s", "jsce-reflection/tank.toml", 1.1, rate=10.0),
    "jsce_crossing": Source("jsce-crossing/901.txt", "jsce-crossing/tank.toml", 9.4),
}


@dataclass(frozen=True)
class Run:
    source: Source
    record: Record
    tank: Tank

    @property
    def probe_rows(self):
        """The row of each probe in the record, in the order of the tank file."""
        names = [channel.name for channel in self.record.channels]
        columns = [channel.column for channel in self.record.channels]
        return [columns.index(probe.column) if probe.column else names.index(probe.name) for probe in self.tank.probes]

    def with_record(self, **changes):
        return replace(self, record=replace(self.record, **changes))

    def with_tank(self, **changes):
        return replace(self, tank=self.tank.model_copy(update=changes))

    def without(self, dropped):
        return self.with_tank(probes=tuple(probe for probe in self.tank.probes if probe.name != dropped))


def crop(run, rng):
    """Cut off any part of the calm before the waves, with up to one wave more, and up to a tenth at the end."""
    record = run.record
    levels = record.values[run.probe_rows]
    excursion = np.abs(levels - np.median(levels, axis=1, keepdims=True)).max(axis=0)
    first_wave = np.argmax(excursion > 0.1 * excursion.max())
    first = int(rng.uniform(0, first_wave + run.source.period * record.rate))
    last = int(rng.uniform(0.9, 1) * record.samples)
    return run.with_record(values=record.values[:, first:last], start=record.start + first / record.rate)


def resample(run, rng):
    """Take from 10 to 200 samples in a period."""
    record = run.record
    rate = 10 * 20 ** rng.random() / run.source.period
    ratio = Fraction(rate / record.rate).limit_denominator(30)
    mean = record.values.mean(axis=1, keepdims=True)
    values = resample_poly(
        record.values - mean, ratio.numerator, ratio.denominator, axis=1, window=("kaiser", 8.0), padtype="antireflect"
    )
    return run.with_record(values=values + mean, rate=record.rate * float(ratio))


def round_off(run, rng):
    """Round every probe to one step, of up to 5 % of the largest standard deviation."""
    values = run.record.values.copy()
    levels = values[run.probe_rows]
    step = rng.uniform(0.005, 0.05) * levels.std(axis=1).max()
    values[run.probe_rows] = step * np.round(levels / step)
    return run.with_record(values=values)


def reorder(run, rng):
    """Shuffle the record's columns, and the probes of the tank file."""
    channels = run.record.channels
    order = rng.permutation(len(channels))
    new_column = {channels[old].column: place.column for old, place in zip(order, channels, strict=True)}
    moved = tuple(replace(channels[old], column=new_column[channels[old].column]) for old in order)
    probes = [probe.model_copy(update={"column": new_column.get(probe.column)}) for probe in run.tank.probes]
    shuffled = tuple(probes[index] for index in rng.permutation(len(probes)))
    return run.with_record(channels=moved, values=run.record.values[order]).with_tank(probes=shuffled)


def shift_clock(run, rng):
    """Start the clock before zero, at a time of day, or at a Unix time."""
    return run.with_record(start=float(rng.choice([-100, 86_400, 1.8e9]) * rng.uniform(0.5, 1)))


def shift_zeros(run, rng):
    """Move each probe's zero by up to ten standard deviations of the waves."""
    values = run.record.values.copy()
    levels = values[run.probe_rows]
    values[run.probe_rows] += rng.uniform(-10, 10, (len(levels), 1)) * levels.std(axis=1).max()
    return run.with_record(values=values)


def shift_x(run, rng):
    """Move the origin of x. Where the flume has a length, the origin is the wavemaker, and has to stay there."""
    if run.tank.length:
        return run
    distance = float(rng.uniform(0, 10))
    probes = tuple(probe.model_copy(update={"x": probe.x + distance}) for probe in run.tank.probes)
    return run.with_tank(probes=probes, bed=tuple((x + distance, depth) for x, depth in run.tank.bed))


def drop_a_probe(run, rng):
    return run.without(rng.choice(run.source.spare)) if run.source.spare else run


def everything(run, rng):
    for change in (drop_a_probe, crop, resample, shift_zeros, round_off, reorder, shift_clock, shift_x):
        run = change(run, rng)
    return run


CHANGES = (crop, resample, round_off, reorder, shift_clock, shift_zeros, shift_x, drop_a_probe, everything)


@cache
def original(data, name):
    """Return the run as it was recorded, and its result."""
    source = SOURCES[name]
    run = Run(source, read_record(data / source.record, rate=source.rate), read_tank(data / source.tank))
    return run, analyse(run.record, run.tank)


def changed(data, name, change, seed):
    rng = np.random.default_rng([list(SOURCES).index(name), CHANGES.index(change), seed])
    return change(original(data, name)[0], rng)


def disagreements(before, after):
    found = [] if after.kind == before.kind else [f"kind {before.kind} became {after.kind}"]
    for quantity in QUANTITIES:
        old, new = getattr(before, quantity), getattr(after, quantity)
        if old is None or (new is None and codes(after) & {"spacing", "wavelength_not_fixed", "array_disagrees"}):
            continue
        if new is None or abs(new.value - old.value) > max(old.u95, new.u95):
            found.append(f"{quantity} {old} became {new}")
    return found


# These fall short: three probes in a steep standing wave, with cross waves in run 2142. See docs/validation.md.
SHORT = {("2111", "WP_1"), ("2142", "WP_4"), ("2142", everything)}


def cases(pairs):
    known = pytest.mark.xfail(reason="three probes leave u95 too small here", strict=True)
    return [pytest.param(*pair, marks=[known] * (pair in SHORT)) for pair in pairs]


@pytest.mark.parametrize(("name", "change"), cases(product(SOURCES, [crop, resample, round_off, everything])))
def test_results_stay_within_their_uncertainty(data, name, change):
    runs = [changed(data, name, change, seed) for seed in range(2)]
    results = [analyse(run.record, run.tank) for run in runs]
    assert [disagreements(original(data, name)[1], result) for result in results] == [[], []]


@pytest.mark.parametrize(("name", "probe"), cases((name, probe) for name in SOURCES for probe in SOURCES[name].spare))
def test_a_spare_probe_may_be_left_out(data, name, probe):
    run, before = original(data, name)
    assert disagreements(before, analyse(run.record, run.without(probe).tank)) == []


@pytest.mark.parametrize("change", [reorder, shift_clock, shift_zeros])
@pytest.mark.parametrize("name", SOURCES)
def test_a_change_that_loses_nothing_changes_nothing(data, name, change):
    run = changed(data, name, change, seed=0)
    before, after = original(data, name)[1], analyse(run.record, run.tank)
    assert disagreements(before, after) == []
    for quantity in QUANTITIES:
        if old := getattr(before, quantity):
            new = getattr(after, quantity)
            assert (new.value, new.u95) == pytest.approx((old.value, old.u95), abs=0.05 * old.u95), quantity


@pytest.mark.parametrize("name", ["dingemans", "jsce_absorbed", "jsce_reflected", "jsce_crossing"])
def test_the_origin_of_x_does_not_matter(data, name):
    run = changed(data, name, shift_x, seed=0)
    assert disagreements(original(data, name)[1], analyse(run.record, run.tank)) == []
