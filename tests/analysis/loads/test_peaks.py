"""The statistics and peaks of channels whose loads are built here."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, k_of, record_of, sea, steady

from wavetank.analysis import analyse, describe_methods, make_figures, write_peaks
from wavetank.analysis.report.tables.channels import channel_lines, statistics_tables
from wavetank.plumbing import InputError
from wavetank.tank import Record, make_tank

PROBES, AT = {"A": 5.0, "B": 5.22, "C": 5.6}, 8.0
STRUCTURE = {"kind": "other", "x": AT}
PERIOD, AMPLITUDE = 1.25, 0.025
OMEGA = 2 * np.pi / PERIOD
FAST = np.arange(400_000) / 1000


def noise(size, deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size)


def triangle(time, at, peak, rise=0.01, fall=0.03):
    return np.interp(time, [at - rise, at, at + fall], [0, peak, 0])


def channels_of(signals, **keys):
    kinds = {"N": "force", "Pa": "pressure", "m": "motion"}
    labels = (label.removesuffix("]").split(" [") for label in signals)
    return [{"name": name, "kind": kinds[unit]} | keys for name, unit in labels]


def alone(values, rate=1000, label="F [N]", keys=None, **settings):
    """Analyse one channel with no probes."""
    tank = make_tank(depth=0.6, channel=channels_of([label], **keys or {}))
    return analyse(Record.from_arrays({label: values}, rate=rate), tank, **settings)


def beside(probes, signals, rate, start=0.0, channels=None, tank=None, **settings):
    """Analyse channels at their own rate beside a record of probes."""
    record = replace(probes, other_rates=(Record.from_arrays(signals, rate=rate, start=start),))
    places = {channel.name: PROBES[channel.name] for channel in probes.channels}
    channels = channels or channels_of(signals)
    return analyse(
        record, make_tank(depth=0.6, probes=places, structure=STRUCTURE, channel=channels, **tank or {}), **settings
    )


@cache
def sea_probes():
    return record_of(sea(PROBES, duration=400, kr=0.3, at=AT, seed=3)[0], rate=20)


@cache
def wave_at_model():
    return sea({"x": AT}, duration=400, seed=3, at=99)[0]["x"]


@cache
def built_impacts():
    """Return the times and the peaks of impacts in the high waves, and a signal with their ringing and second humps."""
    wave = wave_at_model()
    tops = np.flatnonzero((wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:]) & (wave[1:-1] > 0.02)) + 1
    tops = tops[(np.diff(tops, prepend=0) > 18) & (tops > 100) & (tops < 7900)]
    peaks = 500 + np.random.default_rng(1).exponential(2000, tops.size)
    after = np.arange(700) / 1000
    shape = np.exp(-after / 0.03) * np.cos(2 * np.pi * 40 * after) + 0.3 * np.exp(-(((after - 0.4) / 0.08) ** 2))
    signal = np.zeros(FAST.size)
    for top, peak in zip(50 * tops, peaks, strict=True):
        signal[top - 8 : top + 700] += peak * np.append(np.arange(8) / 8, shape)
    return tops / 20, peaks, signal + noise(FAST.size, 5) + 10 * np.sin(2 * np.pi * 50 * FAST)


@cache
def wall_run():
    return beside(sea_probes(), {"p [Pa]": built_impacts()[2] + 0.4 * FAST}, 1000)


def regular_probes(names="ABC"):
    return record_of(steady({name: PROBES[name] for name in names}, PERIOD, 2 * AMPLITUDE, kr=0.4, duration=40))


def in_step(rate, start=0.0, seconds=40):
    """Return the phase of the regular incident wave at the model, at these samples."""
    return OMEGA * (start + np.arange(round(seconds * rate)) / rate) - k_of(OMEGA, 0.6) * AT


def test_each_impact_is_one_event_despite_ringing_humps_hum_and_drift():
    times, peaks, _ = built_impacts()
    result = wall_run()
    found = result.channels["p"]
    assert found.peak_count == times.size
    assert found.events.time == approx(times, abs=1e-6)
    assert found.events.peak == approx(peaks, abs=30)
    assert found.events.rise_time == approx(0.008, abs=0.001)
    assert found.rate == 1000
    assert not [notice for notice in result.warnings if "p" in notice.subjects]


def test_the_design_peaks_are_ranked_among_all_the_waves():
    times, peaks, _ = built_impacts()
    result = wall_run()
    found = result.channels["p"]
    table = result.sea.incident_waves.wave_table
    ordered = np.sort(peaks[(times > table.start[0]) & (times < table.start[-1] + table.period[-1])])[::-1]
    assert 250 < found.waves == result.sea.incident_waves.waves < 500
    rank = int(0.02 * found.waves)
    assert ordered[rank] - 30 < found.peak_2pc.value < ordered[rank - 1] + 30
    assert ordered[:2].mean() - 30 < found.peak_250.value < ordered[0] + 30
    assert found.peak_250.budget["scatter"] > 0.1 * found.peak_250.value


def test_the_table_of_events_names_the_wave_of_each(tmp_path):
    times, peaks, _ = built_impacts()
    rows = list(csv.DictReader(write_peaks(wall_run(), tmp_path / "peaks.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["peak"]) for row in rows] == approx(peaks, abs=30)
    assert {(row["channel"], row["unit"], row["impulsive"], row["saturated"]) for row in rows} == {
        ("p", "Pa", "1", "0")
    }
    heights = np.array([float(row["wave_height [m]"] or "nan") for row in rows])
    known = np.isfinite(heights)
    assert known.mean() > 0.85
    wave = wave_at_model()
    ups = np.flatnonzero((wave[:-1] <= 0) & (wave[1:] > 0))
    true_heights = [np.ptp(wave[ups[after - 1] : ups[after]]) for after in np.searchsorted(ups, 20 * times[known])]
    assert np.mean(np.abs(heights[known] - true_heights) < 0.004) > 0.9


def test_the_figures_show_every_counted_peak_and_the_highest_event():
    _, peaks, _ = built_impacts()
    result = wall_run()
    figures = make_figures(result)
    lines = {line.get_label(): line for line in figures["exceedance"].axes[0].lines}
    assert lines["peaks"].get_ydata().size == result.channels["p"].events.counted.sum()
    assert lines["peaks"].get_xdata()[0] == approx(1 / (result.channels["p"].waves + 1))
    assert np.all(np.diff(lines["Weibull tail"].get_ydata()) > 0)
    close_up = figures["events"].axes[1].lines[0]
    assert close_up.get_xdata()[close_up.get_ydata().argmax()] == approx(0, abs=1e-6)
    assert close_up.get_ydata().max() == approx(peaks.max(), abs=30)
    assert "wave" in [line.get_label() for line in figures["events"].axes[2].lines]
    assert f"{result.channels['p'].waves} waves, with a sampling error" in describe_methods(result)


@pytest.mark.parametrize("rate", [1000, 20_000])
def test_a_dam_break_needs_no_probe(rate):
    time = np.arange(6 * rate) / rate
    force = np.interp(time, [0.4, 0.42, 0.45, 1.5, 2.5, 4.5, 5, 5.5], [0, 110, 70, 40, 20, 30, 10, 0])
    hum = 0.2 * np.sin(2 * np.pi * 50 * time)
    result = alone(3 + force + hum + noise(time.size, 0.05), rate)
    found = result.channels["F"]
    assert found.peak_count == 1
    truths = {"static": 3, "maximum": 113, "rise_time": 0.02, "impulse": force.sum() / rate, "std": force.std()}
    for name, truth in truths.items():
        value = getattr(found, name)
        assert abs(value.value - truth) <= value.u95 < 0.2 * truth, name
    assert (found.impulse.unit, found.peak_2pc, found.rao) == ("N s", None, None)
    assert codes(result) == {"too_few_probes"}


def test_the_sloshing_that_a_gauge_sees_after_a_dam_break_is_no_train_of_waves():
    time = FAST[:7400]
    pressure = np.interp(time, [0.39, 0.41, 0.5, 3, 4.7, 4.9, 7.4], [0, 11_000, 7000, 1500, 1200, 3200, 1700])
    depth = np.interp(time, [0.3, 0.5, 1.5, 2.5, 4, 5, 7.4], [0, 0.08, 0.2, 0.15, 0.05, 0.2, 0.1])
    signals = {"H [m]": depth + noise(time.size, 1e-3), "p [Pa]": pressure - 20 + noise(time.size, 10)}
    tank = make_tank(depth=0.55, probes={"H": 1.0}, channel=channels_of(["p [Pa]"]))
    result = analyse(Record.from_arrays(signals, rate=1000), tank)
    found = result.channels["p"]
    assert (found.peak_count, found.static.value) == (1, approx(-20, abs=2))
    assert found.impulse.value == approx(pressure.sum() / 1000, rel=0.002)
    assert not [notice for notice in result.warnings if "p" in notice.subjects]


@pytest.mark.parametrize("rate", [50, 1000])
def test_a_sensor_above_the_water_keeps_impacts_of_a_thousand_times_its_noise(rate):
    time = np.arange(40 * rate) / rate
    peaks = np.linspace(2000, 25_000, 8)
    values = sum(
        triangle(time, 5 + 3 * PERIOD * index + index / 50, peak, 0.02, 0.04) for index, peak in enumerate(peaks)
    )
    probes = regular_probes()
    signals = {f"{name} [m]": level for name, level in zip(PROBES, probes.values, strict=True)}
    signals["p [Pa]"] = values + noise(time.size, 2)
    if rate == 50:
        tank = make_tank(depth=0.6, probes=PROBES, structure=STRUCTURE, channel=channels_of(["p [Pa]"]))
        result = analyse(Record.from_arrays(signals, rate=rate), tank)
    else:
        result = beside(probes, {"p [Pa]": signals["p [Pa]"]}, rate)
    found = result.channels["p"]
    assert found.maximum.value == approx(signals["p [Pa]"].max()) == np.nanmax(found.plot_data.values)
    assert found.peak_count == 8
    assert {notice.code for notice in result.warnings if "p" in notice.subjects} == (
        {"rate_too_slow"} if rate == 50 else set()
    )


def test_an_impact_on_a_crest_has_its_own_rise_time():
    phase = in_step(1000)
    crest = FAST[20_000 + np.cos(phase[20_000:21_250]).argmax()]
    values = 20 * np.cos(phase) + triangle(FAST[:40_000], crest, 100) + noise(40_000, 0.05)
    found = beside(regular_probes(), {"F [N]": values}, 1000).channels["F"]
    assert found.rise_time.value == approx(0.01, abs=0.001)
    assert found.impulse.value == approx(2 * 20 / OMEGA + 2, rel=0.01)


def test_an_event_that_outlasts_the_record_has_only_a_lower_bound_for_its_impulse():
    time = FAST[:3000]
    found = alone(np.interp(time, [1, 1.02, 1.1], [0, 100, 40]) + noise(time.size, 0.1)).channels["F"]
    assert found.lower_bounds == ("impulse",)
    assert found.impulse.value == approx(1 + 5.6 + 76, rel=0.01)


def test_noise_and_hum_make_no_event():
    found = alone(5 + noise(FAST.size, 0.1) + 0.3 * np.sin(2 * np.pi * 60 * FAST)).channels["F"]
    assert (found.peak_count, found.rise_time, found.slack_count) == (0, None, 0)
    assert found.static.value == approx(5, abs=0.01)


@pytest.mark.parametrize("hertz", [14, 25, 40])
def test_a_rig_that_vibrates_has_no_impacts_but_a_blow_on_it_is_one(hertz):
    time = np.arange(40 * 200) / 200
    shaking = 6 * np.sin(2 * np.pi * hertz * time) * np.clip((time - 15) / 3, 0, 1)
    force = 10 * np.cos(OMEGA * time) + shaking + noise(time.size, 0.02)
    result = beside(regular_probes(), {"F [N]": force}, 200)
    assert not result.channels["F"].events.impulsive.any() and "rate_too_slow" not in codes(result)
    events = beside(regular_probes(), {"F [N]": force + triangle(time, 25, 80)}, 200).channels["F"].events
    assert events.time[events.impulsive] == approx([25], abs=0.01)


def test_one_sample_is_a_load_and_the_rate_is_called_too_slow():
    values = noise(5000, 0.1)
    values[[1500, 3500]] = 2500, 40
    result = alone(values, label="a [N]")
    assert result.channels["a"].events.peak == approx([2500, 40], abs=0.1)
    assert result.channels["a"].maximum.u95 > 1000
    assert codes(result) == {"too_few_probes", "rate_too_slow"}


def test_a_filter_applies_only_when_asked_for():
    time = FAST[:10_000]
    values = triangle(time, 5, 100, 0.3, 0.3) + 30 * np.sin(2 * np.pi * 200 * time) * (abs(time - 5) < 0.2)
    assert alone(values).channels["F"].maximum.value == approx(128, abs=1)
    assert alone(values, lowpass=80).channels["F"].maximum.value == approx(100, abs=1)


@pytest.mark.parametrize(("limit", "limit_noise"), [(3500, 0), (3500, 5), (None, 0)])
def test_saturated_peaks_are_called_lower_bounds(limit, limit_noise):
    _, peaks, signal = built_impacts()
    limit = limit or np.sort(peaks)[-3] * 0.99  # Only a sample or two of the highest three are cut.
    result = beside(sea_probes(), {"p [Pa]": np.minimum(signal, limit) + noise(FAST.size, limit_noise, 5)}, 1000)
    found = result.channels["p"]
    assert {"maximum", "peak_250"} <= set(found.lower_bounds)
    assert ("peak_2pc" in found.lower_bounds) == (limit == 3500)
    assert found.events.saturated.sum() == approx(np.count_nonzero(peaks > limit), abs=1)
    assert found.maximum.method.startswith("a lower bound")
    assert "saturated" in codes(result)
    assert "at least" in " ".join(statistics_tables(result)[0].rows[0])


def test_a_slack_line_is_no_fault_and_each_slack_is_counted():
    ramp = np.clip(FAST / 10 - 1, 0, 1)
    tension = np.maximum(10 + ramp * 400 * np.interp(FAST, np.arange(8000) / 20, wave_at_model()), 0)
    states = tension[(tension < 0.2) | (tension > 5)] < 0.2
    result = beside(sea_probes(), {"line [N]": tension + noise(FAST.size, 0.01)}, 1000)
    found = result.channels["line"]
    assert found.slack_count == np.count_nonzero(states[1:] & ~states[:-1]) > 30
    assert found.static.value == approx(10, abs=0.01)
    assert not found.lower_bounds
    assert not [notice for notice in result.warnings if "line" in notice.subjects]


def test_too_few_waves_in_a_sea_is_a_reason_and_no_warning():
    result = beside(sea_probes(), {"p [Pa]": built_impacts()[2]}, 1000, window=(100, 250))
    times = built_impacts()[0]
    found = result.channels["p"]
    assert found.peak_count == np.count_nonzero((times >= 100) & (times <= 250))
    assert found.peak_2pc and found.peak_250 is None
    assert "needs 250 waves" in result.unmeasured["channels.p.peak_250"]
    assert result.unmeasured["channels.p.peak_250"] in channel_lines(result)


def test_a_gap_lowers_the_number_of_waves_and_spoils_only_its_own_event():
    times, peaks, signal = built_impacts()
    highest = round(1000 * times[peaks.argmax()])
    gaps = (abs(FAST - 300) < 20) & (abs(np.arange(FAST.size) - highest) > 2000)
    gaps[highest + 3 : highest + 6] = True
    result = beside(sea_probes(), {"p [Pa]": np.where(gaps, np.nan, signal)}, 1000)
    found = result.channels["p"]
    assert found.waves / wall_run().channels["p"].waves == approx(0.89, abs=0.02)
    assert found.maximum.value == approx(peaks.max(), abs=30)
    assert found.impulse is None
    assert "gap" in result.unmeasured["channels.p.impulse"]
    assert f"{gaps.sum()} samples missing" in " ".join(notice.message for notice in result.warnings).replace(",", "")


def test_a_channel_that_misses_the_probes_keeps_its_own_statistics():
    result = beside(regular_probes(), {"F [N]": 20 * np.cos(in_step(500))}, 500, start=1000)
    found = result.channels["F"]
    assert (found.maximum.value, found.std.value) == approx((20, 20 / np.sqrt(2)), rel=0.001)
    assert (found.rao, found.equivalent_range) == (None, None)
    assert "no_overlap" in codes(result)
    assert result.kr.value == approx(0.4, abs=0.01)


@pytest.mark.parametrize(
    ("rate", "start", "delay"), [(1000, 0, None), (2048, -3.3333, 0.03), (12.5, 0.7, None), (75, 0, None)]
)
def test_rao_phase_power_and_sums_at_another_rate(rate, start, delay):
    phase = in_step(rate, start - (delay or 0), 45)
    signals = {"F [N]": 10 * np.cos(phase) - 20 * 0.02 * OMEGA * np.sin(phase), "z [m]": 0.02 * np.cos(phase)}
    channels = [*channels_of(signals, axis="z", delay=delay), {"name": "twice", "kind": "motion", "sum": {"z": 2}}]
    result = beside(regular_probes(), signals, rate, start, channels)
    found = result.channels
    assert (found["z"].rao.value, found["twice"].rao.value) == approx((0.8, 1.6), rel=0.003)
    assert found["z"].phase.value == approx(0, abs=0.2)
    assert found["twice"].std.value == approx(0.04 / np.sqrt(2), rel=0.005)
    assert result.power.absorbed.value == approx(20 * (0.02 * OMEGA) ** 2 / 2, rel=0.005)
    assert not [notice for notice in result.warnings if notice.subjects]
    assert not statistics_tables(result)[1].rows
    assert not [line for line in channel_lines(result) if "1/250" in line]


def test_a_sum_of_two_rates_keeps_the_peak_of_the_faster():
    slow = Record.from_arrays({"a [N]": np.linspace(0, 0.001, 250) + 10}, rate=50)
    fast = Record.from_arrays({"b [N]": triangle(FAST[:5000], 2.007, 300, 0.005) + noise(5000, 0.1)}, rate=1000)
    channels = [*channels_of(["a [N]", "b [N]"]), {"name": "both", "kind": "force", "sum": {"a": 1, "b": 0.5}}]
    found = analyse(replace(slow, other_rates=(fast,)), make_tank(depth=1, channel=channels)).channels["both"]
    assert (found.rate, found.peak_count) == (1000, 1)
    assert (found.static.value, found.maximum.value) == approx((10, 160), abs=0.2)
    assert found.largest_event.parts["b"] == approx(300, abs=0.4)


def test_a_decay_is_fitted_at_its_own_rate():
    since = np.maximum(FAST[:4000] - 0.5, 0)
    swings = 0.01 * np.exp(-0.03 * 40 * since) * np.cos(40 * np.sqrt(1 - 0.03**2) * since) + noise(4000, 1e-5)
    slow = Record.from_arrays({"temperature": np.full(20, 18.0)}, rate=5)
    record = replace(slow, other_rates=(Record.from_arrays({"z [m]": swings}, rate=1000),))
    found = analyse(record, make_tank(depth=1, channel=channels_of(["z [m]"])), kind="decay").channels["z"]
    assert (found.natural_period.value, found.damping_ratio.value) == approx((2 * np.pi / 40, 0.03), rel=0.01)


@pytest.mark.parametrize("slope", [3, 5])
def test_the_equivalent_range_of_steady_cycles_with_a_ripple(slope):
    phase = in_step(1000)
    # Each wave has one cycle of 40 N. A dip of 20 N at each crest adds one more.
    force = 20 * np.cos(phase) - 20 * (np.cos(phase) > 0.9999)
    result = beside(regular_probes(), {"F [N]": force}, 1000, tank={"loads": {"fatigue_slope": slope}})
    assert result.channels["F"].equivalent_range.value == approx((40**slope + 20**slope) ** (1 / slope), rel=0.01)


def test_run_up_is_the_length_times_the_sine_of_the_angle():
    length = 0.5 + 0.2 * np.clip(FAST[:40_000] / 5 - 1, 0, 1) * np.cos(in_step(1000))
    channels = [{"name": "wire", "kind": "runup", "angle": 30}]
    found = beside(regular_probes(), {"wire [m]": length}, 1000, channels=channels).channels["wire"]
    assert (found.static.value, found.events.peak.max()) == approx((0.25, 0.1), rel=0.002)


@pytest.mark.parametrize("names", ["A", ""])
@pytest.mark.parametrize("irregular", [False, True])
def test_amplitude_and_power_need_no_incident_wave(names, irregular):
    motion = wave_at_model() if irregular else 0.02 * np.cos(in_step(20))
    speed = np.fft.irfft(np.fft.rfft(motion) * 2j * np.pi * np.fft.rfftfreq(motion.size, 1 / 20)).clip(-0.3, 0.3)
    signals = {"F [N]": 20 * speed + 100 * motion, "z [m]": motion}
    if names:
        probes = record_of({"A": sea_probes().values[0]}, rate=20) if irregular else regular_probes(names)
        result = beside(probes, signals, 20, channels=channels_of(signals, axis="z"))
    else:
        result = analyse(
            Record.from_arrays(signals, rate=20), make_tank(depth=1, channel=channels_of(signals, axis="z"))
        )
    assert result.power.absorbed.value == approx(20 * speed.var(), rel=0.05 if irregular else 0.003)
    assert (result.power.capture_width, result.channels["z"].rao) == (None, None)
    if not irregular:
        assert result.channels["z"].amplitude.value == approx(0.02, rel=0.003)
    assert "no_incident_wave" not in codes(result)


def test_the_command_writes_the_peaks(command):
    time = FAST[:3000]
    force = triangle(time, 1, 40) + triangle(time, 2.2, 25) + noise(time.size, 0.01)
    np.savetxt("run.csv", np.column_stack([time, force]), delimiter=",", header="time,F [N]", comments="")
    Path("tank.toml").write_text('tank = { depth = 1 }\nchannel = [{ name = "F", kind = "force" }]')
    assert command("analyse", "run.csv", "--peaks", "peaks.csv")[0] == 0
    columns = np.loadtxt("peaks.csv", delimiter=",", skiprows=1, usecols=(2, 3, 6), encoding="utf-8-sig")
    assert columns == approx(np.array([[1, 40, 0.8], [2.2, 25, 0.5]]), rel=0.005)


def test_a_run_with_no_channels_has_no_peaks_to_write(tmp_path):
    with pytest.raises(InputError, match="--waves"):
        write_peaks(analyse(regular_probes(), make_tank(depth=0.6, probes=PROBES)), tmp_path / "peaks.csv")


def test_the_noise_on_a_smooth_wetting_is_no_impact():
    time = np.arange(600_000) / 10_000
    wettings = np.maximum(1500 * np.sin(2 * np.pi * time / 1.4) - 1430, 0) * (time > 7)
    events = alone(wettings + noise(time.size, 5), rate=10_000, label="F [N]").channels["F"].events
    assert (len(events), events.impulsive.sum()) == (38, 0)
