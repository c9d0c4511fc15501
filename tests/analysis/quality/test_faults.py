"""Each kind of fault is found and acted on, and sound signals that look like one are left alone."""

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, flume, k_of, piston, record_of, sea, steady, strokes, train, with_drop_outs

from wavetank.analysis import InputError, analyse, describe_methods
from wavetank.tank import Record, make_tank

PROBES = {"A": 7.0, "B": 7.22, "C": 7.6, "E": 8.05, "D": 13.0}
TANK = make_tank(depth=0.6, probes=PROBES, length=60.0, structure={"kind": "other", "x": 11.0})
ONE = make_tank(depth=0.6, probes={"A": 7.0})
SET_UP = {"rate": 100, "at": 11.0, "kr": 0.2, "kt": 0.7}
RUNS = {
    "regular": flume(train(1.2, 0.04, periods=40, rate=100), PROBES, **SET_UP),
    "irregular": sea(PROBES, duration=200, **SET_UP)[0],
    "burst": flume(piston(strokes(1.0, 0.03, count=3)), PROBES, **SET_UP),
}
every_kind = pytest.mark.parametrize("kind", RUNS)


def analysed(kind, tank=TANK, **changes):
    """Analyse the run with noise on it, after each named probe is changed by its function."""
    noisy = dict(zip(PROBES, record_of(RUNS[kind], 100, 5e-5).values, strict=True))
    result = analyse(record_of({name: changes.get(name, np.array)(y) for name, y in noisy.items()}, 100), tank)
    assert result.kind == kind
    assert (result.kr.value, result.kt.value) == approx((0.2, 0.7), abs=0.025)
    return result


CLEAN = {kind: analysed(kind) for kind in RUNS}
FAULTS = {"spikes", "clipping", "stuck", "gaps", "dead_probe", "drift", "mains_hum", "reversed_sign", "probe_order"}
FAULTS |= {"level_jump"}


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


def same_heights(result, kind, names=PROBES, within=0.02):
    for key in ("height_mean", "height_significant", "height_max"):
        found, clean = ([getattr(r.probes[name], key) for name in names] for r in (result, CLEAN[kind]))
        assert found == approx(clean, rel=within)


@every_kind
def test_a_clean_run_has_no_faults(kind):
    assert not codes(CLEAN[kind]) & FAULTS


@every_kind
@pytest.mark.parametrize("longest", [1, 10])
@pytest.mark.parametrize("metres_per_volt", [0.01, 1.0])
def test_drop_outs(kind, longest, metres_per_volt):
    rng, counts = np.random.default_rng(longest), []

    def damaged(y):
        y, count = with_drop_outs(y, -9 * metres_per_volt, rng, longest)
        counts.append(count)
        return y

    result = analysed(kind, **dict.fromkeys(PROBES, damaged))
    same_heights(result, kind)
    assert [probe.repaired + probe.lost for probe in result.probes.values()] == counts
    assert f"Probe A has {counts[0]} samples" in message(result, "spikes")


def test_drop_outs_in_volts_and_at_the_ends():
    volts = 2 + 50 * steady({"A": 7.0}, rate=100)["A"]
    volts[:4] = volts[-3:] = volts[1000:1010] = -9
    record = record_of({"A": volts}, 100, 0.002, unit="V")
    probe = analyse(record, make_tank(depth=0.6, probes={"A": {"x": 7, "gain": 0.02}})).probes["A"]
    assert (probe.repaired, probe.height_max) == (17, approx(0.04, rel=0.01))
    assert record.values.min() < -8.9  # the record itself is as it was


@every_kind
def test_spikes_of_any_size_and_sign(kind):
    def spiked(y):
        where = np.arange(700, y.size, 431)
        return y + np.bincount(where, np.resize([0.03, -0.05, 0.4, -0.025], where.size), y.size)

    result = analysed(kind, B=spiked)
    same_heights(result, kind, ["B"])
    assert result.probes["B"].repaired == np.arange(700, RUNS[kind]["B"].size, 431).size


@pytest.mark.parametrize("rate", [20, 50, 200])
@pytest.mark.parametrize("shape", ["cusp", "cnoidal", "sawtooth", "solitary"])
def test_a_sharp_real_crest_is_never_cut(shape, rate):
    t = np.arange(60 * rate) / rate
    near = t % 2.013 - 1
    y = {
        "cusp": np.exp(-np.abs(near) / 0.06),
        "cnoidal": np.cosh(near / 0.07) ** -2.0,
        "sawtooth": -(near / 2) + np.tanh(near / 0.01) / 2,
        "solitary": np.cosh((t - 30) / 0.1) ** -2.0,
    }[shape]
    for noise in (0, 1e-4):
        probe = analyse(record_of({"A": 0.1 * y}, rate, noise), ONE).probes["A"]
        assert (probe.repaired, probe.lost) == (0, 0)
        inside = (t > probe.wave_table.crest_time[0] - 0.5) & (t < probe.wave_table.crest_time[-1] + 0.5)
        assert probe.crest_max + probe.still_water >= 0.1 * y[inside].max() - 0.001


@pytest.mark.parametrize("steps", [2, 5, 12])
def test_a_coarse_converters_steps_are_no_faults(steps):
    y = train(1.2, 0.01, rate=200) + 2e-4 * np.random.default_rng(0).standard_normal(13_200)
    assert not codes(analyse(record_of({"A": np.round(y * steps / 0.01) * 0.01 / steps}, 200), ONE)) & FAULTS


@every_kind
@pytest.mark.parametrize("side", [1, -1])
def test_slight_clipping_is_repaired(kind, side):
    result = analysed(kind, B=lambda y: side * np.minimum(side * y, 0.85 * np.max(side * y)))
    same_heights(result, kind, ["B"])
    assert "Probe B" in message(result, "clipping")


@pytest.mark.parametrize(("noise", "found"), [(5e-5, False), (1e-6, True)])
def test_three_equal_samples_on_one_crest_are_a_fault_unless_the_noise_could_have_levelled_them(noise, found):
    time = np.arange(3000) / 100
    y = 0.025 * np.cos(2 * np.pi * time / 1.25) * (1 - 0.02 * np.cos(2 * np.pi * time / 30))
    y = np.round(y + noise * np.random.default_rng(0).standard_normal(y.size), 5)
    y[1499:1502] = y.max() + 1e-5
    assert codes(analyse(record_of({"A": y}, 100), ONE)) & FAULTS == ({"stuck"} if found else set())


@pytest.mark.parametrize("kind", ["regular", "irregular"])
@pytest.mark.parametrize("mistake", ["exchanged", "reversed", "a tenth", "a wall"])
def test_two_probes_behind_cannot_show_more_than_a_wall_returns(kind, mistake):
    front, behind = {"A": 7.0, "B": 7.22, "C": 7.6}, {"D": 13.0, "E": 13.3}

    def waves(probes, **more):
        if kind == "regular":
            return steady(probes, rate=20, **more)
        return sea(probes, duration=200, at=20, **more)[0]

    d, e = (0.7 * y for y in waves(behind, kr=float(mistake == "a wall")).values())
    d, e = {"exchanged": (e, d), "reversed": (d, -e), "a tenth": (d, e / 10), "a wall": (d, e)}[mistake]
    tank = make_tank(depth=0.6, probes=front | behind, structure={"kind": "other", "x": 11.0})
    result = analyse(record_of(waves(front, kr=0.2) | {"D": d, "E": e}, 20, 5e-5), tank)
    assert result.kr.value == approx(0.2, abs=0.01)
    if mistake in ("exchanged", "reversed"):
        assert (result.kt, result.loss, result.transmitted_height, result.beach_reflection) == (None,) * 4
        assert "At D and E" in message(result, "waves_run_backwards")
    else:
        assert "wrong gain" in message(result, "beach_echo")
        assert mistake == "a tenth" or result.kt.value == approx(0.7, abs=0.02)


@pytest.mark.parametrize(("depth", "length", "asked"), [(60, None, True), (8, 6, True), (8, 100, False)])
def test_a_depth_in_centimetres_is_questioned(depth, length, asked):
    tank = make_tank(depth=depth, length=length, probes={"A": 3.0})
    assert ("too_deep" in codes(analyse(record_of(steady({"A": 3.0}), 50), tank))) == asked


def test_clipping_with_noise_on_the_limit():
    y = np.minimum(steady({"A": 7.0}, rate=100)["A"], 0.017)
    result = analyse(record_of({"A": y}, 100, 2e-5), ONE)
    assert ("clipping" in codes(result), result.probes["A"].height_mean) == (True, approx(0.04, rel=0.02))


@every_kind
def test_a_probe_that_is_dry_in_every_trough_is_left_out(kind):
    result = analysed(kind, B=lambda y: np.maximum(y, -0.004))
    assert (result.probes["B"].height_mean, "left out" in message(result, "clipping")) == (None, True)


@every_kind
def test_a_dead_probe(kind):
    result = analysed(kind, B=lambda y: 1e-4 * np.random.default_rng(0).standard_normal(y.size))
    assert (result.probes["B"].window, "no waves at B," in message(result, "dead_probe")) == (None, True)


@pytest.mark.parametrize("kind", ["regular", "irregular"])
@pytest.mark.parametrize("after", ["noise", "held", "rail"])
def test_a_probe_that_dies_during_the_run(kind, after):
    def dying(y):
        rest = {"noise": 5e-5 * np.random.default_rng(0).standard_normal(y.size), "held": y[3130], "rail": -0.2}[after]
        return np.where(np.arange(y.size) < 3130, y, rest)

    result = analysed(kind, A=dying)
    assert result.probes["A"].window is None
    left_out, lost, *_ = result.probes["A"].annotations
    assert (left_out.action, lost.start) == ("left_out", approx(31.3, abs=0.3))
    assert all(probe.window and not probe.annotations for name, probe in result.probes.items() if name != "A")


@pytest.mark.parametrize("kind", ["regular", "irregular"])
@pytest.mark.parametrize("outage", [slice(3500, 4100), slice(0, 3000)])
def test_a_probe_that_is_silent_for_a_while(kind, outage):
    def silent(y):
        y = y.copy()
        y[outage] = 0
        return y + 3e-4 * np.random.default_rng(0).standard_normal(y.size)

    result = analysed(kind, B=silent)
    assert "Probe B stops showing the waves" in message(result, "dead_probe")
    lost = result.probes["B"].annotations[0]
    assert (lost.start, lost.end) == approx((outage.start / 100, outage.stop / 100), abs=2)


def test_a_window_before_the_probe_died_keeps_it():
    waves = RUNS["regular"] | {"A": np.where(np.arange(RUNS["regular"]["A"].size) < 4000, RUNS["regular"]["A"], np.nan)}
    assert analyse(record_of(waves, 100), TANK, window=(31, 39)).probes["A"].waves >= 5


@every_kind
def test_drift(kind):
    result = analysed(kind, D=lambda y: y + np.linspace(0, 0.02, y.size))
    same_heights(result, kind, ["D"])
    assert float(message(result, "drift").split("by ")[1].split()[0]) == approx(20, rel=0.03)
    assert result.probes["D"].crest_mean == approx(CLEAN[kind].probes["D"].crest_mean, abs=3e-4)


@every_kind
@pytest.mark.parametrize("mains", [49.95, 60])
def test_mains_hum(kind, mains):
    result = analysed(kind, B=lambda y: y + 0.003 * np.cos(2 * np.pi * mains * np.arange(y.size) / 100))
    same_heights(result, kind, ["B"])
    assert f"at {round(mains)} Hz" in message(result, "mains_hum")
    assert result.probes["B"].repaired == 0


@every_kind
def test_gaps(kind):
    def holed(y):
        y = y.copy()
        y[1500:1508] = y[4400:4700] = np.nan
        return y

    result = analysed(kind, **dict.fromkeys(PROBES, holed))
    assert (result.probes["A"].repaired, result.probes["A"].lost) == (8, 300)
    assert result.incident_height.value == approx(CLEAN[kind].incident_height.value, rel=0.02)
    assert "308 samples missing" in message(result, "gaps")


@every_kind
def test_a_reversed_sign(kind):
    result = analysed(kind, C=np.negative)
    assert (result.probes["C"].window, "probe C has its sign reversed" in message(result, "reversed_sign")) == (
        None,
        True,
    )
    probes = PROBES | {"C": {"x": PROBES["C"], "reversed": True}}
    mended = analysed(
        kind, make_tank(depth=0.6, probes=probes, length=60.0, structure={"kind": "other", "x": 11.0}), C=np.negative
    )
    assert not codes(mended) & FAULTS


def test_a_lone_probe_upside_down_shows_by_its_shape():
    theta = np.arange(3000) / 10
    assert "reversed_sign" in codes(analyse(record_of({"A": -0.03 * np.cos(theta) - 0.005 * np.cos(2 * theta)}), ONE))


@every_kind
def test_two_probes_exchanged(kind):
    result = analysed(kind, B=lambda _: RUNS[kind]["E"], E=lambda _: RUNS[kind]["B"])
    assert "B and E are swapped" in message(result, "probe_order")


@pytest.mark.parametrize("kind", ["regular", "burst"])
def test_a_front_that_comes_in_the_wrong_order(kind):
    result = analyse(
        record_of({"A": RUNS[kind]["D"], "D": RUNS[kind]["A"]}, 100), make_tank(depth=0.6, probes={"A": 7, "D": 13})
    )
    assert ("reach D (x = 13 m) before A" in message(result, "probe_order"), result.kt) == (True, None)


def test_filters_move_no_crest():
    t = np.arange(6000) / 100
    wave = 0.02 * np.cos(2 * np.pi * t / 1.25)
    slosh = 0.01 * np.sin(0.3 * t)
    ripple = 0.002 * np.sin(2 * np.pi * 7.3 * t)
    for extra, options in (
        (ripple, {"lowpass": 3}),
        (slosh, {"highpass": 0.3}),
        (ripple + slosh, {"lowpass": 3, "highpass": 0.3}),
    ):
        result = analyse(record_of({"A": 0.5 + wave + extra}, 100), ONE, window=(10, 50), **options)
        waves = result.probes["A"].wave_table
        assert (waves.height, (waves.crest_time + 0.5) % 1.25) == (approx(0.04, rel=0.003), approx(0.5, abs=0.002))
        assert result.provenance["settings"].items() >= options.items()
    assert "filter_cuts_waves" in codes(analyse(record_of({"A": wave}, 100), ONE, lowpass=0.9))


@pytest.mark.parametrize("rate", [25, 64, 250])
def test_resampling_keeps_the_wave_and_folds_nothing_in(rate):
    t = np.arange(6000) / 100
    y = 0.02 * np.cos(2 * np.pi * t / 1.25) + 0.002 * np.sin(2 * np.pi * 24 * t) * (rate == 25)
    waves = analyse(record_of({"A": y}, 100), ONE, resample=rate, window=(5, 55)).probes["A"].wave_table
    assert (waves.height, (waves.crest_time + 0.5) % 1.25) == (approx(0.04, rel=0.002), approx(0.5, abs=0.003))


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"lowpass": 60}, "lower cut-off"),
        ({"lowpass": 1, "highpass": 2}, "would remove everything"),
        ({"resample": 1e6}, "20 times"),
    ],
)
def test_impossible_filters(options, text):
    with pytest.raises(InputError, match=text):
        analyse(record_of(RUNS["regular"], 100), TANK, **options)


def test_harmonics_split_into_bound_and_free_each_way():
    probes = {"A": 6.0, "B": 6.17, "C": 6.45, "D": 6.9, "E": 7.55}
    t, omega, x = np.arange(4000) / 100, 2 * np.pi / 1.4, np.array(list(probes.values()))[:, None]
    k, sizes = k_of(omega, 0.6), {2: (0.003, 0.0004, 0.0012, 0.0007), 3: (0.0006, 0.0001, 0.0003, 0.0002)}
    y = 0.02 * np.cos(omega * t - k * x) + 0.005 * np.cos(omega * t + k * x)
    for n, amplitudes in sizes.items():
        for a, kn in zip(amplitudes, (-n * k, n * k, -k_of(n * omega, 0.6), k_of(n * omega, 0.6)), strict=True):
            y += a * np.cos(n * omega * t + kn * x + 1000 * a)
    record = record_of(dict(zip(probes, y, strict=True)), 100, 5e-5)
    result = analyse(record, make_tank(depth=0.6, probes=probes, structure={"kind": "other", "x": 11.0}))
    for name, n in (("second", 2), ("third", 3)):
        split = result.harmonic_split["upstream"][name]
        found = [split.bound_incident, split.bound_reflected, split.free_incident, split.free_reflected]
        assert [wave.value for wave in found] == approx(sizes[n], abs=2e-5)
    assert "four positions" in analyse(record_of(steady({"A": 7})), ONE).unmeasured["harmonic_split.upstream.second"]


def test_one_reversed_probe_is_found_in_a_long_array():
    x, time = 3 + 0.25 * np.arange(40), np.arange(1500) / 50
    waves = 0.02 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x[:, None] - 2 * np.pi * time / 1.25)
    waves[17] *= -1
    names = [f"P{n}" for n in range(x.size)]
    tank = make_tank(depth=0.6, probes=dict(zip(names, x.tolist(), strict=True)))
    result = analyse(Record.from_arrays(dict(zip(names, waves, strict=True)), rate=50, unit="m"), tank)
    assert "probe P17 has its sign reversed, so P17 cannot" in result.warnings[0].message
    assert result.kr.value < 0.001


@pytest.mark.parametrize("seed", range(12))
def test_glitches_that_the_sensor_has_averaged_are_mended(seed):
    rng = np.random.default_rng(seed)
    rate, period, faults = rng.choice([50, 100, 250, 1000]), rng.uniform(0.8, 1.6), np.zeros(60_000)
    y = steady({"A": 7.0}, period, 0.02, rate=rate, duration=60)["A"]
    for second in rng.choice(np.arange(1, 59), rng.choice([1, 40]), replace=False):
        faults[second * rate : second * rate + rate // 25] = rng.uniform(0.08, 0.2) * (-1) ** seed
    averaged = np.convolve(faults, np.ones(rate // 16) / (rate // 16))[: y.size]
    result = analyse(record_of({"A": y + averaged}, rate, 5e-5), ONE)
    assert (result.kind, "spikes" in codes(result)) == ("regular", True)
    assert (result.incident_height.value, result.probes["A"].height_max) == approx((0.02, 0.02), rel=0.03)


def test_the_low_pass_takes_nothing_off_a_sharp_crest_and_loses_no_waves():
    y = sea({"A": 7.0}, hm0=0.1)[0]["A"]
    top = np.argmax(y)
    y = y + 0.08 * np.exp(-np.abs(np.arange(y.size) - top) / 2)
    probe = analyse(record_of({"A": y}, 20, 0.001), ONE).probes["A"]
    assert (bool(probe.lowpass), probe.crest_max) == (True, approx(y[top], abs=0.003))
    assert probe.waves == approx(np.sum((y[:-1] < 0) & (y[1:] >= 0)), rel=0.025)


def test_a_sensor_that_sticks_on_one_crest_is_not_said_to_clip():
    y = 1.03 * steady({"A": 7.0}, rate=250)["A"] * np.exp(-(((np.arange(7500) - 3700) / 3000) ** 2) / 2)
    top = np.argmax(y)
    y[top - 12 : top + 12] = y[top] + 0.0001
    assert codes(analyse(record_of({"A": y}, 250), ONE)) & FAULTS == {"stuck"}


def test_a_free_harmonic_that_turns_the_shape_over_is_no_reversed_sign():
    t, k = np.arange(3000) / 50, k_of(np.pi * np.array([1, 2]), 0.4)
    probes = {"A": 2 * np.pi / (k[1] - 2 * k[0]), "B": 3 * np.pi / (k[1] - 2 * k[0])}
    waves = {
        name: 0.02 * np.cos(np.pi * t - k[0] * x)
        + 0.002 * np.cos(2 * (np.pi * t - k[0] * x))
        - 0.006 * np.cos(2 * np.pi * t - k[1] * x)
        for name, x in probes.items()
    }
    tank = make_tank(depth=0.4, probes=probes)
    assert "reversed_sign" not in codes(analyse(record_of(waves, noise=1e-5), tank))
    assert "reversed_sign" in codes(analyse(record_of({"A": waves["A"], "B": -waves["B"]}, noise=1e-5), tank))


def test_one_cause_gives_one_warning_that_names_every_probe():
    def spiked(y):
        return np.where(np.arange(y.size) == 3000, 0.5, y)

    warnings = analysed("regular", A=spiked, C=spiked, D=spiked).warnings
    (message,) = [warning.message for warning in warnings if warning.code == "spikes"]
    assert [message.count(text) for text in ("Probe A", "Probe C", "Probe D", "Check the cable")] == [1] * 4


@every_kind
@pytest.mark.parametrize("jump", [0.012, -0.05])
def test_a_jump_of_one_probes_zero_is_removed(kind, jump):
    at = int(np.argmax(np.abs(RUNS[kind]["B"][1000:-1000]))) + 1037
    result = analysed(kind, B=lambda y: y + jump * (np.arange(y.size) >= at))
    assert f"at {at / 100:.1f} s" in message(result, "level_jump")
    assert result.probes["B"].crest_mean == approx(CLEAN[kind].probes["B"].crest_mean, abs=3e-4)
    assert "jump in one probe's zero" in describe_methods(result)


def test_a_bore_is_no_jump_of_the_zero():
    time = np.arange(3000) / 100
    bore = {name: (0.05 + 0.01 * np.sin(9 * time)) * (time > x / 2.6) for name, x in PROBES.items()}
    assert "level_jump" not in codes(analyse(record_of(bore, 100, 5e-5), TANK))


def solitary_waves(echo=0.05, apart=1.5):
    """Return the times, the levels and the tank for a solitary wave of 0.1 m, and its echo from x = 20 m."""
    time = np.arange(1500) / 50

    def wave(height, distance):
        late = np.sqrt(9.81 * (0.6 + height)) * (time - 12) - distance
        return height / np.cosh(np.sqrt(0.75 * height / 0.6**3) * late) ** 2

    places = {"A": 8.0, "B": 8.0 + apart, "C": 8.0 + 2 * apart}
    tank = make_tank(depth=0.6, probes=places, structure={"kind": "wall", "x": 20.0})
    return time, {name: wave(0.1, x - 20) + wave(echo, 20 - x) for name, x in places.items()}, tank


@pytest.mark.parametrize("dies", [7.7, 8.0, 12.0, 15.9, 16.8])
@pytest.mark.parametrize("name", "AB")
def test_a_probe_that_dies_during_a_solitary_wave_gives_no_wrong_kr(name, dies):
    time, waves, tank = solitary_waves()
    result = analyse(record_of(waves | {name: waves[name] * (time < dies)}, 50, 1e-4), tank)
    assert result.incident_height.value == approx(0.1, rel=0.02)
    if result.kr or name == "B":
        assert result.kr.value == approx(0.5**0.75, abs=0.03)
    if dies < 16:
        assert {other for other in "ABC" if f"Probe {other}" in message(result, "dead_probe")} == {name}


def test_the_only_probe_behind_that_dies_in_a_burst_gives_no_kt():
    one = {name: y[:4000] for name, y in RUNS["burst"].items()}
    one["D"] = one["D"] * (np.arange(4000) < np.argmax(one["D"] > 0.5 * one["D"].max()))
    result = analyse(record_of(one, 100, 5e-5), TANK)
    assert (result.kt, result.kr.value, "dead_probe" in codes(result)) == (None, approx(0.2, abs=0.025), True)


def test_a_solitary_wave_is_measured_from_the_level_before_it():
    """The water then sinks by a fifth of the wave's height, and stays low for most of the record."""
    _, waves, tank = solitary_waves()
    sunk = -0.02 * (1 - np.exp(-((np.arange(5000) / 250) ** 2)))
    result = analyse(record_of({name: np.append(y, sunk) for name, y in waves.items()}, 50, 1e-4), tank)
    assert (result.incident_height.value, result.kr.value) == approx((0.1, 0.5**0.75), rel=0.01)
    assert (result.incident_height.u95 < 0.003, result.probes["A"].still_water) == (True, approx(0, abs=2e-4))


@pytest.mark.parametrize("apart", [0.05, 0.2, 1.5])
def test_a_solitary_wave_that_a_wall_returns_whole_is_no_second_wave(apart):
    _, waves, tank = solitary_waves(0.1, apart)
    result = analyse(record_of(waves, 50, 1e-4), tank)
    assert (len(result.bursts), result.kr.value) == (1, approx(1, abs=0.01))


@pytest.mark.parametrize("decimals", [3, 4, 6])
def test_calm_water_that_reads_as_a_constant_after_a_solitary_wave_is_no_fault(decimals):
    _, waves, tank = solitary_waves()
    result = analyse(record_of({name: y.round(decimals) for name, y in waves.items()}, 50), tank)
    assert (codes(result) & FAULTS, result.kr.value) == (set(), approx(0.5**0.75, abs=0.01))


@pytest.mark.parametrize("step", [0.0011, 0.0013, 0.0017, 0.0019])
def test_a_coarse_converter_that_flickers_in_calm_water_has_not_jumped(step):
    _, waves, tank = solitary_waves()
    counts = {name: np.round(level / step) + 7 for name, level in waves.items()}
    counts["B"][100:102] += 1, -1
    result = analyse(record_of({name: step * count for name, count in counts.items()}, 50), tank)
    assert [probe.annotations for probe in result.probes.values()] == [()] * 3


def test_a_probe_that_is_far_rougher_than_those_beside_it_is_left_out():
    def rough(level):
        time = np.arange(level.size) / 100
        return level + 0.003 * (np.sin(2 * np.pi * 3.1 * time) + np.sin(2 * np.pi * 4.7 * time))

    result = analysed("regular", B=rough)
    assert (result.probes["B"].window, codes(result)) == (None, {"probe_disagrees"})
