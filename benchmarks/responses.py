"""How often a response's u95 holds the truth, in random set-ups. The aim is 90 to 99 %.

  python benchmarks/responses.py [--first 0] [--count 200] [--list] [KIND ...]

In `regular`, `sea` and `burst` the model is a damped oscillator in the flume of random_flume.py, with every echo. In
`simulator` it is a floating section in wavetank's own simulated flume. In all of them the set-up is off as a real one
is, and so is the wavenumber, by 0.5 % (a standard deviation). `decay` is a random free decay,
and `forced` a random forced motion.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from coverage_of import errors_of, main
from random_flume import RATE, Flume, from_lines, sea_lines, train, wavenumber
from scipy.integrate import solve_ivp

from wavetank.analysis import analyse, predict
from wavetank.tank import Record, make_tank
from wavetank.tank.drivers.simulated.flume import SimulatedFlume

HEAVE = {"name": "heave", "kind": "motion", "axis": "z"}


def stretched(tank, rng):
    """With every x off by one factor, which is the same as an error in the wavenumber."""
    factor = rng.normal(1, 0.005)
    probes = {name: {"x": keys["x"] * factor} for name, keys in tank["probes"].items()}
    return tank | {"probes": probes, "structure": tank["structure"] | {"x": tank["structure"]["x"] * factor}}


class WithModel(Flume):
    """Its last row is a model's heave, which feels the waves from both sides."""

    def __init__(self, rng, damping=(0.08, 0.5), **how):
        super().__init__(rng, **how)
        self.natural, self.zeta = self.omega * rng.uniform(0.6, 1.6), rng.uniform(*damping)
        self.lag, self.late = rng.uniform(0, 0.2) * self.period, rng.normal(0, 0.001)
        self.back = np.append(self.back, self.structure)  # so that there is a row for it

    def response(self, omega):
        ratio = omega / self.natural
        return np.exp(-1j * omega * self.lag) / (1 - ratio**2 + 2j * self.zeta * ratio)

    def transfer(self, omega):
        rows, incident = super().transfer(omega)
        k = wavenumber(omega, self.depth)
        arriving = incident * np.exp(-1j * k * (self.structure - self.front[0]))
        echo = self.beach * np.exp(-1j * omega * self.lags[2] - 2j * k * (self.length - self.structure))
        rows[-1] = (arriving + rows[-1] * echo / (1 + echo)) * self.response(omega) * np.exp(-1j * omega * self.late)
        return rows, incident

    def analysed(self, rows):
        trial = self.trial(rows, (), {}, structure=self.plate() | {"x": self.structure + self.rng.normal(0, 0.002)})
        trial.probes["heave"] = trial.probes.pop(trial.tank["probes"].popitem()[0])
        result = analyse(
            Record.from_arrays(trial.probes, rate=RATE, unit="m"),
            make_tank(**stretched(trial.tank, self.rng), channel=[HEAVE]),
        )
        true = self.response(
            self.omega if result.kind == "regular" or not result.period else 2 * np.pi / result.period.value
        )
        return result, {"rao": abs(true), "phase": np.degrees(np.angle(true))}


def regular(rng):
    flume = WithModel(rng)
    height, time = rng.uniform(0.01, 0.025) * flume.steepest + 0.008, flume.clock(90)
    return flume.analysed(
        flume.play(height / 2 * train(flume, time, 5 * flume.period, rng.integers(30, 60), rng.uniform(1, 3)))
    )


def sea(rng):
    flume = WithModel(rng, behind=(3,), kr=(0.05, 0.7), kh=(0.6, 2.0), beach=(0.0, 0.2))
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.01, 0.02) * flume.steepest + 0.015, rng.integers(300, 800))
    return flume.analysed(from_lines(flume.transfer(omega)[0] * sent, lines, n))


def burst(rng):
    flume = WithModel(rng, damping=(0.2, 0.6), kr=(0.1, 0.9), kh=(0.6, 2.0))
    size = rng.uniform(0.005, 0.012) * flume.steepest + 0.005
    return flume.analysed(flume.play(size * train(flume, flume.clock(70), 5 * flume.period, rng.integers(3, 7), 0.5)))


def simulator(rng):
    period, draft, length = rng.uniform(0.85, 1.4), rng.uniform(0.1, 0.2), rng.uniform(0.3, 0.6)
    places = dict(zip("ABCDE", (9.0, 9.22, 9.6, 14.0, 14.3), strict=True))
    section = {"kind": "section", "x": 12.0, "length": length, "draft": draft, "bilge": rng.uniform(0, 0.05)}
    waves = {"period": period, "height": 0.02, "seed": int(rng.integers(1 << 30)), "realtime": False}
    same = {"length": 22.0, "body": {"width": 0.6, "free": ["heave"], "damping": [0, rng.uniform(0, 60), 0]}}
    same |= {"channel": [HEAVE], "record": {"rate": RATE}, "device": {"simulated": waves}}
    flume = SimulatedFlume(true := make_tank(depth=0.8, probes=places, structure=section, **same))
    gains = flume.start().device["gains"]
    volts = np.hstack([flume.read().volts for _ in range(70)])
    levels = {
        name: row * gain * rng.normal(1, 0.01) for (name, (gain, _)), row in zip(gains.items(), volts, strict=True)
    }
    places, section = (
        {n: {"x": x + rng.normal(0, 0.002)} for n, x in places.items()},
        section | {"x": 12 + rng.normal(0, 0.002)},
    )
    tank = make_tank(
        depth=0.8 + rng.normal(0, 0.002), **stretched({"probes": places, "structure": section}, rng), **same
    )
    heave = predict(true, period).body.motion["heave"]
    return analyse(Record.from_arrays(levels, rate=RATE, unit="m"), tank), {
        "rao": heave.amplitude,
        "phase": heave.phase,
    }


def decay(rng):
    omega, size = rng.uniform(1, 10), rng.uniform(0.01, 0.08)
    b1, b2 = 2 * omega * rng.uniform(0.005, 0.08), rng.uniform(0, 0.15) / size
    time = np.arange(int(2 * np.pi / omega * rng.uniform(8, 25) * RATE)) / RATE

    def rate(_, y):
        return y[1], -b1 * y[1] - b2 * abs(y[1]) * y[1] - omega**2 * y[0]

    free = solve_ivp(rate, (0, time[-1]), [size * rng.choice([-1, 1]), 0], t_eval=time, rtol=1e-8, atol=1e-11).y[0]
    y = np.concatenate([np.zeros(200), free[0] * np.clip(np.arange(300) / 150, 0, 1), free])
    y = y * rng.normal(1, 0.01) + rng.normal(0, size) + rng.normal(0, size * rng.uniform(0.001, 0.01), y.size)
    result = analyse(
        Record.from_arrays({"heave": y}, rate=RATE, unit="m"), make_tank(depth=1, channel=[HEAVE]), kind="decay"
    )
    ratio = b1 / 2 / omega + 4 * b2 * (result.channels["heave"].at_amplitude or 0) / (3 * np.pi)
    return result, {
        "natural_period": 2 * np.pi / omega,
        "linear_damping": b1,
        "quadratic_damping": b2,
        "damping_ratio": ratio,
    }


def forced(rng):
    omega, mass, added, damping, spring = rng.uniform([2, 10, 5, 10, 500], [8, 50, 50, 200, 3000])
    time = np.arange(int(2 * np.pi / omega * 24 * RATE)) / RATE
    x = 0.02 * np.sin(np.pi / 2 * np.clip(time * omega / (2 * np.pi) / 3 - 1, 0, 1)) ** 2 * np.exp(1j * omega * time)
    force = x * (spring * rng.normal(1, 0.005) - omega**2 * (mass + added) + 1j * omega * damping)
    force *= np.exp(1j * omega * rng.normal(0, 0.001))
    signals = {"x [m]": x.real, "heave [N]": force.real}
    signals = {name: y * rng.normal(1, 0.01) + rng.normal(0, 0.02 * y.std(), y.size) for name, y in signals.items()}
    channels = [HEAVE | {"kind": "force"}, HEAVE | {"name": "x"}]
    tank = make_tank(depth=1, channel=channels, body={"mass": mass, "spring": [0, spring, 0]})
    return analyse(Record.from_arrays(signals, rate=RATE), tank, kind="forced"), {
        "added_mass": added,
        "damping": damping,
    }


KINDS = {kind.__name__: kind for kind in (regular, sea, burst, simulator, decay, forced)}


def attempt(name, seed):
    result, truth = KINDS[name](np.random.default_rng([list(KINDS).index(name), seed]))
    return errors_of(result, {f"channels.heave.{key}": value for key, value in truth.items()})


if __name__ == "__main__":
    main(__doc__, KINDS, attempt)
