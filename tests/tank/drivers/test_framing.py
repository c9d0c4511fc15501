"""Random signals as a stream of bare counts, with and without bytes that slip."""

import numpy as np

from wavetank.tank.drivers.serial_ports.dataq import check_framing


def stream(rng, scans=400):
    """Return waves, still water, a digital level or hum as a card of 12 or 16 bits sends them, and a scan's size."""
    channels = rng.choice([1, 2, 4, 8])
    rate = rng.choice([50, 100, 1000])
    time = np.arange(scans)[:, None] / rate
    size, level, phase = rng.uniform(0, 1, (3, channels))
    counts = rng.choice([0, 500, 8000]) * size * np.sin(rng.uniform(2, 10) * time + 7 * phase) + 20000 * (level - 0.5)
    counts += rng.normal(0, rng.choice([0.7, 3, 20]), counts.shape) + rng.choice([0, 50]) * np.sin(314 * time)
    counts[rng.integers(scans) :, 0] += rng.choice([0, 0, 10000])
    step = rng.choice([1, 16])
    return (step * np.round(counts / step)).astype("<i2").tobytes(), 2 * int(channels)


def test_a_sound_stream_is_never_doubted():
    rng = np.random.default_rng(0)
    for _ in range(1500):
        count, lost = check_framing(*stream(rng))
        assert lost is False
        assert count > 385


def test_a_slip_is_seen_and_nothing_after_it_is_kept():
    rng = np.random.default_rng(1)
    detected = 0
    tries = 1500
    for _ in range(tries):
        data, size = stream(rng)
        at = int(rng.integers(100 * size, 200 * size))
        slip = int(rng.choice([-1, 1, 3]))
        count, lost = check_framing(data[:at] + rng.bytes(max(slip, 0)) + data[at - min(slip, 0) :], size)
        detected += lost and at // size - 10 <= count <= at // size
    assert detected > 0.99 * tries
