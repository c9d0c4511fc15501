"""A catch tank whose level and pump have other rates than the probes."""

from dataclasses import replace

import numpy as np
import pytest
from coastal import CATCH, CHANNELS, catch_tank
from pytest import approx
from synthetic import codes, record_of

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank


def analysed(start):
    signals = catch_tank(1)[0]
    both = record_of(signals, unit=None, noise=1e-6)
    level = replace(both, channels=both.channels[:1], values=both.values[:1], start=start)
    pump = replace(both, channels=both.channels[1:], values=both.values[1:, ::2], rate=both.rate / 2, start=start)
    waves = Record.from_arrays({"A [m]": 0.03 * np.sin(5 * np.arange(12_000) / 20)}, rate=20)
    tank = make_tank(depth=0.5, probes={"A": 7.0}, channel=CHANNELS, overtopping=CATCH)
    return analyse(replace(waves, other_rates=(level, pump)), tank)


@pytest.mark.parametrize("start", [0.0, -3.0])
def test_the_volume_is_measured_at_the_rate_of_the_level(start):
    assert analysed(start).overtopping.volume.value == approx(0.03, rel=0.01)


def test_a_level_from_another_time_gives_no_volume():
    result = analysed(5000.0)
    assert (result.overtopping.volume, "catch_tank" in codes(result)) == (None, True)
