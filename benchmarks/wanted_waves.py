"""How near rehearsed and matched signals come to their wanted waves, over seeded tanks and waves.

python benchmarks/wanted_waves.py [rehearse|linear|nonlinear] [focused|target|solitary|regular] [COUNT] [FIRST]

`rehearse` plays each rehearsed signal in a finer flume. `linear` and `nonlinear` match a plain signal twice on that
simulator, whose drive is 20 % weak and 80 ms late. The third signal then goes through the same drive, into the finer
flume or into linear theory.
"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic import jonswap_shape, k_of

from wavetank.analysis import match_signal
from wavetank.tank import Record, generate_signal, make_tank, record_run
from wavetank.theory import height_over_stroke
from wavetank.theory.flume import Resolution, run_flume

FINE = Resolution(order=5, points_per_wavelength=48, steps_per_period=56)
WEAK = 0.8
LAG = 0.08
RATE = 100.0
LIMITS = {"crest": 0.03, "place": 0.05, "rms": 0.04, "solitary": 0.015, "regular": 0.02}


@dataclass
class Case:
    """The `options` of some waves at `x`, in a flume of this `depth` and `hinge`."""

    depth: float
    hinge: float | None
    period: float
    x: float
    options: dict
    about: str = ""

    @property
    def wavelength(self):
        return 2 * np.pi / k_of(2 * np.pi / self.period, self.depth)

    def tank(self, probes=None, **simulated):
        wavemaker = {"kind": "piston"} if self.hinge is None else {"kind": "flap", "hinge": self.hinge}
        return make_tank(
            depth=self.depth,
            probes=probes or {"P": self.x},
            wavemaker=wavemaker | {"stroke": 3.0, "speed": 3.0},
            device={"simulated": {"realtime": False, **simulated}},
        )


def random_record(period, hm0, seconds, seed, top=3.0, rate=20.0):
    """Return a linear sea with components up to `top` times its peak frequency."""
    count = round(seconds * rate)
    frequency = np.maximum(np.fft.rfftfreq(count, 1 / rate), 0.05)
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(frequency.size))
    elevation = np.fft.irfft(
        np.sqrt(jonswap_shape(frequency, period, 3.3)) * (frequency * period < top) * phases, count
    )
    return Record.from_arrays({"eta [m]": elevation * hm0 / 4 / elevation.std()}, rate=rate)


def record_from_a_flume(case, hm0, seconds, seed, resolution=FINE):
    """Return a sea as a probe would record it in nonlinear water, with its bound waves."""
    sea = {"waves": "irregular", "period": case.period, "height": hm0, "shortest": case.period / 2.5, "seed": seed}
    wait = 3 * case.x / (case.wavelength / case.period)
    signal = generate_signal(case.tank(), duration=wait + seconds, delay=0.0, **sea)
    run = run_flume(
        signal.displacement[0], RATE, case.depth, [case.x], period=case.period, hinge=case.hinge, resolution=resolution
    )
    assert not run.breaking
    first = round((signal.about["steady"][0] + wait) * RATE)
    return Record.from_arrays({"eta [m]": run.elevation[0, first : first + round(seconds * RATE)]}, rate=RATE)


def random_case(kind, seed, *, low=False):
    """Return waves with kh from 0.9 to 3.5, two to five wavelengths from a piston or a flap.

    Only a `low` solitary wave keeps together in linear water.
    """
    rng = np.random.default_rng([seed, 7])
    depth = round(rng.uniform(0.35, 1.2), 2)
    if kind == "solitary":
        ratio = rng.uniform(0.03, 0.12) if low else rng.uniform(0.1, 0.45)
        x = round(depth * rng.uniform(15, 50), 2)
        options = {"height": ratio * depth, "at": x, "profile": ("goring", "rayleigh")[seed % 2]}
        return Case(depth, None, 12 * np.sqrt(depth / 9.81), x, {"waves": kind, **options}, f"H/h {ratio:.2f}")
    k = rng.uniform(0.9, 3.5) / depth
    period = round(2 * np.pi / np.sqrt(9.81 * k * np.tanh(k * depth)), 2)
    x = round(2 * np.pi / k * rng.uniform(2, 5), 2)
    case = Case(depth, round(depth * rng.uniform(0, 0.3), 2) if seed % 2 else None, period, x, {"waves": kind})
    if kind == "focused":
        steepness = min(rng.uniform(0.1, 0.22), 0.18)
        case.options |= {"period": period, "height": 2 * steepness / k, "focus": x, "gamma": rng.choice([1.0, 3.3])}
    elif kind == "regular":
        steepness = rng.uniform(0.12, 0.24) * np.tanh(k * depth) ** 2
        case.options |= {"period": period, "height": 2 * steepness / k, "at": x, "duration": 20 * period}
    else:
        steepness = rng.uniform(0.04, 0.08) * np.tanh(k * depth)
        hm0 = 2 * steepness / k
        is_linear = seed % 3 == 2
        series = (
            random_record(period, hm0, 16 * period, seed)
            if is_linear
            else record_from_a_flume(case, hm0, 16 * period, seed)
        )
        case.options |= {"series": series, "at": x}
        case.about = "linear record, " if is_linear else "measured record, "
    case.about += f"kh {k * depth:.1f}, kA {steepness:.3f}"
    return case


def linear_elevation(case, motion, x):
    size = 4 * motion.size
    frequency = np.maximum(np.fft.rfftfreq(size, 1 / RATE), 1e-4)
    transfer = 1j * height_over_stroke(1 / frequency, case.depth, hinge=case.hinge)
    k = np.array([k_of(2 * np.pi * each, case.depth) if each < 6 else 0 for each in frequency])
    return np.fft.irfft(np.fft.rfft(motion, size) * transfer * (k > 0) * np.exp(-1j * np.outer(x, k)), size)


def errors_of(case, signal, *, weak=False, linear=False, resolution=FINE):
    """Return the errors of the waves that a signal makes, by the names in LIMITS."""
    about = signal.about
    motion = signal.displacement[0]
    if weak:
        motion = WEAK * np.pad(motion, (round(LAG * RATE), 0))
    speed = case.wavelength / case.period
    if linear:
        places = case.x + case.wavelength * np.linspace(-0.3, 0.3, 121 if "focus_time" in about else 1) * (
            "focus_time" in about
        )
        surface = linear_elevation(case, motion, places)
        elevation = surface[places.size // 2]
        crest, crest_x = surface.max(), places[surface.max(axis=1).argmax()]
    else:
        seconds = about["steady"][1] + (2.5 * case.x / speed if about["waves"] == "solitary" else 1)
        if about["waves"] == "regular":  # The end of a steep train may break, after the waves that count.
            seconds = about["steady"][0] + 2 * case.x / speed + 12 * case.period
        run = run_flume(
            motion,
            RATE,
            case.depth,
            [case.x],
            period=case.period,
            hinge=case.hinge,
            duration=seconds,
            resolution=resolution,
        )
        assert not run.breaking, run.breaking
        elevation = run.elevation[0]
        crest, crest_x = (run.crest.height, run.crest.x) if "focus_time" in about else (None, None)
    clock = np.arange(elevation.size) / RATE
    height = case.options.get("height")
    if about["waves"] == "focused":
        return {"crest": 2 * crest / height - 1, "place": (crest_x - case.x) / case.wavelength}
    if about["waves"] == "solitary":
        return {"solitary": elevation.max() / height - 1}
    if about["waves"] == "regular":
        start = about["steady"][0] + 2 * case.x / speed + 4 * case.period
        steady = (clock >= start) & (clock < start + 8 * case.period)
        amplitude = 2 * np.mean(elevation[steady] * np.exp(2j * np.pi * clock[steady] / case.period))
        return {"regular": 2 * abs(amplitude) / height - 1}
    record = case.options["series"]
    came = np.interp(about["arrival_time"] + record.time, clock, elevation)
    return {"rms": np.std(came - record.values[0]) / np.std(record.values[0])}


def matched_twice(case, folder, *, nonlinear, probes=None, **settings):
    """Return the signal after two runs on the simulator with its weak and late drive."""
    tank = case.tank(probes, wavemaker=[[1.0, WEAK]], lag=LAG, nonlinear=nonlinear, **{"beach": 0.0} | settings)
    signal = generate_signal(tank, **case.options)
    for number in range(2):
        signal = match_signal(record_run(Path(folder) / f"{number}.h5", tank, play=signal, confirmed=True))
    return signal


def report(way, kind, seed):
    case = random_case(kind, seed, low=way == "linear")
    started = time.process_time()
    if way == "rehearse":
        signal = generate_signal(case.tank(), rehearse=True, **case.options)
    else:
        spacing = case.wavelength * np.array([0, 0.1, 0.27])
        probes = dict(zip("ABC", (case.x + spacing).tolist(), strict=True)) if kind == "regular" else None
        with TemporaryDirectory() as folder:
            signal = matched_twice(case, folder, nonlinear=way == "nonlinear", probes=probes)
    seconds = time.process_time() - started
    errors = errors_of(case, signal, weak=way != "rehearse", linear=way == "linear")
    figures = ", ".join(
        f"{name} {value:+.3f}{' FAILS' * int(abs(value) > LIMITS[name])}" for name, value in errors.items()
    )
    rounds = " ".join(f"{each['error']:.3f}" for each in signal.about["rounds"])
    paddle = "piston" if case.hinge is None else "flap"
    codes = " ".join(each.code for each in signal.warnings if each.code != "matched_on_simulator")
    print(
        f"{way} {kind} {seed} ({paddle}, {case.about}): {figures}; {seconds:.1f} s; rounds {rounds} {codes}", flush=True
    )


if __name__ == "__main__":
    ways, kinds, count, first = [*sys.argv[1:], *("all", "all", "6", "0")[len(sys.argv) - 1 :]]
    for way in ("rehearse", "linear", "nonlinear") if ways == "all" else [ways]:
        for kind in ("focused", "target", "solitary", "regular") if kinds == "all" else [kinds]:
            for seed in range(int(first), int(first) + int(count)):
                report(way, kind, seed)
