"""Computes run.csv: a regular train over the block of tank.toml, by linear theory, with noise. It is no measurement."""

from pathlib import Path

import numpy as np

from wavetank.theory import Obstacle, scatter

PERIOD, HEIGHT, RATE, SECONDS = 1.25, 30.0, 25, 50
PROBES = {"A": 7.0, "B": 7.2, "C": 7.55, "D": 11.0}

time = np.arange(4 * SECONDS * RATE) / RATE
ramp = np.clip(np.minimum(time - 5, 36 - time) / (3 * PERIOD), 0, 1)
lines = np.fft.rfft(HEIGHT / 2 * ramp * np.sin(2 * np.pi * time / PERIOD))
frequency = np.fft.rfftfreq(time.size, 1 / RATE)
block = Obstacle.block(0.6, 0.4, 0.1, x=9.05)
transfer = np.zeros((frequency.size, len(PROBES)), dtype=complex)
for line in np.flatnonzero((frequency > 0.1) & (frequency < 2)):
    transfer[line] = scatter(block, 1 / frequency[line]).elevation(list(PROBES.values())).conj()
levels = np.fft.irfft(lines[:, None] * transfer, axis=0)
levels += 0.1 * np.random.default_rng(0).standard_normal(levels.shape)
header = "# Computed by make_run.py; no measurement.\n" + ",".join(["time [s]", *(f"{name} [mm]" for name in PROBES)])
table = np.column_stack([time, levels])[: SECONDS * RATE]
np.savetxt(Path(__file__).with_name("run.csv"), table, "%.2f", ",", header=header, comments="")
