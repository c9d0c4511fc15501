"""Each kind of figure shows the waves that the test built, in the units that its labels give.

With WAVETANK_PICTURES set to a folder, the figures are also saved there to be looked at.
"""

import os
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, THING, write_run
from coastal import CATCH, CHANNELS, catch_tank
from paddle_theory import Paddle
from pytest import approx
from scipy.special import fresnel
from synthetic import G, cg_of, flume, k_of, record_of, ring, sea, short_crested, steady, strokes

from wavetank.analysis import analyse, compare_runs, design_absorber, predict, run_campaign
from wavetank.analysis.report.figures import coastal, wavemaker
from wavetank.analysis.report.figures.calibration import drift_figure
from wavetank.analysis.report.figures.catalogue import drawings_of
from wavetank.analysis.report.figures.flume import sweep_figure
from wavetank.analysis.report.figures.style import draw_in_style, save_figure
from wavetank.calibration import add_to_history, fit_calibration, read_history
from wavetank.tank import Record, export_record, generate_signal, make_tank, read_record
from wavetank.tank.setup.tank_file import tank_text
from wavetank.tank.wavemaker.corrections import Correction

UPSTREAM = {"A": 5.0, "B": 5.22, "C": 5.6}
PROBES = UPSTREAM | {"D": 11.0, "E": 11.3}
OTHER = {"kind": "other", "x": 8.0}


def draw(name, function):
    if folder := os.environ.get("WAVETANK_PICTURES"):
        save_figure(function, Path(folder, f"{name}.png"))
    return draw_in_style(function)


def figure_of(subject, name):
    drawings, _ = drawings_of(subject)
    _, function = drawings[name]
    return draw(f"{type(subject).__name__}-{name}", function)


def data_of(line):
    return np.array(line.get_data(), dtype=float)


def line_named(axes, label):
    (line,) = (line for line in axes.lines if line.get_label().startswith(label))
    return data_of(line)


def points_of(axes):
    """Return the x and y of all points that have error bars."""
    return np.hstack([data_of(bars.lines[0]) for bars in axes.containers])


def labels_of(axes):
    return axes.get_xlabel(), axes.get_ylabel()


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def linear_celerity(frequency, depth=0.6):
    return 2 * np.pi * frequency / k_of(2 * np.pi * frequency, depth)


@pytest.fixture(scope="module")
def regular():
    """Waves of 1.2 s and 40 mm stand in front of a block, with a Kr of 0.2 and a datum of 0.3 m."""
    waves = steady(UPSTREAM, kr=0.2)
    block = {"kind": "block", "x": 8.0, "length": 1.0, "height": 0.4}
    tank = make_tank(depth=0.6, length=20, probes=UPSTREAM, structure=block)
    return waves, analyse(record_of({name: level + 0.3 for name, level in waves.items()}, noise=1e-5), tank)


def test_the_flume_has_its_probes_and_its_block_in_their_places(regular):
    figure = figure_of(regular[1], "flume")
    (axes,) = figure.axes
    probes = [data_of(line) for line in axes.lines if len(line.get_xdata()) == 3]
    assert [x[0] for x, _ in probes] == list(UPSTREAM.values())
    assert [text.get_text().strip() for text in axes.texts] == ["wavemaker", "beach", "A", "B", "C"]
    x, z = axes.collections[1].get_paths()[0].vertices.T
    top = x[np.isclose(z, -0.2)]
    assert (z.max(), top.min(), top.max()) == approx((-0.2, 7.5, 8.5), abs=1e-3)
    assert (labels_of(axes), legend_of(figure)) == (("x (m)", "z (m)"), ["upstream"])


def test_the_traces_are_in_millimetres_above_still_water_with_their_crests_marked(regular):
    waves, result = regular
    figure = figure_of(result, "traces")
    for (name, level), whole, close in zip(waves.items(), figure.axes[::2], figure.axes[1::2], strict=True):
        (time, elevation), (_, crests), (_, troughs) = map(data_of, whole.lines[:3])
        assert whole.get_title("left") == f"{name}, x = {UPSTREAM[name]:g} m, upstream"
        assert (whole.get_ylabel(), time) == ("η (mm)", approx(np.arange(1500) / 50))
        assert elevation == approx(1000 * level, abs=0.2)
        assert crests.size > 15
        assert (crests, -troughs) == (approx(1000 * level.max(), abs=0.3), approx(1000 * level.max(), abs=0.3))
        assert 8 < np.ptp(close.get_xlim()) / 1.2 < 10  # The close-up has eight whole waves, and a margin.
    assert legend_of(figure) == ["analysis window", "crest", "trough"]


def test_the_amplitude_figure_has_the_partial_standing_wave(regular):
    (axes,) = figure_of(regular[1], "amplitude").axes
    x, kd = points_of(axes)
    k = k_of(2 * np.pi / 1.2, 0.6)
    assert (x, kd) == (approx(list(UPSTREAM.values())), approx(abs(1 + 0.2 * np.exp(1j * (2 * k * x + 0.7))), abs=0.01))
    x, amplitude = line_named(axes, "exact linear theory")
    kr = np.ptp(amplitude[x < 6]) / 2
    assert amplitude[x > 11] == approx(np.sqrt(1 - kr**2), abs=0.003)  # The block loses no energy.


def test_a_simulated_figure_says_so(regular):
    _, function = drawings_of(regular[1])[0]["flume"]
    assert [draw_in_style(function, simulated).get_suptitle() for simulated in (False, True)] == ["", "SIMULATED"]


@pytest.fixture(scope="module")
def irregular():
    """A sea with an Hm0 of 60 mm and a Tp of 1.5 s has a Kr of 0.3 and a Kt of 0.7. A motion is half the wave."""
    waves, incident = sea(PROBES, kr=0.3, kt=0.7, at=8.0, duration=300, repeat=300)
    at_structure = sea({"x": 8.0}, at=99, duration=300, repeat=300)[0]["x"]
    signals = {f"{name} [m]": level for name, level in waves.items()} | {"z [m]": 0.5 * np.roll(at_structure, 2)}
    tank = make_tank(depth=0.6, probes=PROBES, structure=OTHER, channel=[{"name": "z", "kind": "motion", "axis": "z"}])
    return incident, signals["z [m]"], analyse(record_of(signals, rate=20, noise=1e-5, unit=None), tank)


def test_the_spectra_enclose_the_variances_of_the_sea(irregular):
    spectra, coefficients, celerity = figure_of(irregular[2], "spectra").axes
    for label, hm0 in (("incident", 60), ("reflected", 18), ("transmitted", 42), ("JONSWAP fit", 60)):
        frequency, density = line_named(spectra, label)
        assert 4 * np.sqrt(np.trapezoid(np.nan_to_num(density), frequency)) == approx(hm0, rel=0.04)
        assert frequency[np.nanargmax(density)] == approx(1 / 1.5, rel=0.05)
    assert np.nanmedian(line_named(coefficients, "Kr")[1]) == approx(0.3, abs=0.01)
    assert np.nanmedian(line_named(coefficients, "Kt")[1]) == approx(0.7, abs=0.01)
    for label in ("measured", "linear theory"):
        frequency, speed = line_named(celerity, label)
        assert np.nanmedian(np.abs(speed / linear_celerity(frequency) - 1)) < 0.01
    assert (spectra.get_ylabel(), labels_of(celerity)) == ("S (mm²/Hz)", ("frequency (Hz)", "celerity (m/s)"))


def test_the_statistics_follow_rayleigh_and_show_the_incident_wave(irregular):
    incident, _, result = irregular
    exceedance, running, series = figure_of(result, "statistics").axes
    height, probability = line_named(exceedance, "Rayleigh")
    assert probability == approx(np.exp(-2 * height**2))
    height, probability = line_named(exceedance, " D")
    assert np.interp(np.exp(-2), probability, height) == approx(1, abs=0.1)
    assert [line_named(running, label)[1, -1] for label in ("Hm0", "Kr", "Kt")] == approx([1, 0.3, 0.7], abs=0.02)
    time, elevation = line_named(series, "incident")
    assert np.std(elevation - 1000 * np.interp(time, np.arange(incident.size) / 20, incident)) < 1.5
    assert labels_of(series) == ("time (s)", "η (mm)")


def test_a_channel_is_drawn_in_its_own_unit_with_its_rao_and_phase(irregular):
    _, motion, result = irregular
    whole, _ = figure_of(result, "channels").axes
    assert (whole.get_title("left"), whole.get_ylabel()) == ("z: motion", "m")
    assert data_of(whole.lines[0])[1] == approx(motion, abs=2e-4)
    rao, phase, coherence = figure_of(result, "responses").axes
    assert (rao.get_ylabel(), np.nanmedian(data_of(rao.lines[0])[1])) == ("RAO (m/m)", approx(0.5, abs=0.01))
    frequency, lead = data_of(phase.lines[0])
    assert np.nanmedian(np.abs(lead + 360 * frequency * 0.1)) < 2  # The motion is two samples late.
    assert np.nanmedian(data_of(coherence.lines[0])[1]) > 0.95


def test_the_directions_point_where_the_sea_travels():
    result = analyse(short_crested(ring(), [(40, 15)], duration=400), make_tank(depth=1.0, probes=ring()))
    spectrum, spreading, _ = figure_of(result, "directions").axes
    for label in ("maximum likelihood", "iterated", "Bayesian"):
        angle, density = line_named(spreading, label)
        assert np.angle(density @ np.exp(1j * angle), deg=True) == approx(40, abs=5)
        assert np.trapezoid(density, np.degrees(angle)) == approx(1, abs=0.01)
    strongest = max(spectrum.collections, key=lambda mesh: mesh.get_array().max())
    assert strongest.get_coordinates()[..., 1].mean() == approx(1 / 1.4, rel=0.12)


def test_the_crests_of_a_burst_travel_at_the_celerity():
    probes = {"A": 3.0, "B": 3.3, "C": 3.8, "D": 13.0}
    waves = flume(strokes(1.5, count=2, every=50, rate=50), probes, at=11.0, kr=0.3, kt=0.8, length=40)
    result = analyse(record_of(waves, noise=1e-5), make_tank(depth=0.6, probes=probes, structure=OTHER | {"x": 11.0}))
    crests, coefficients = figure_of(result, "crests").axes
    paths = [data_of(line) for line in crests.lines if line.get_marker() == "o" and len(line.get_xdata()) > 2]
    speeds = [(x[2] - x[0]) / (time[2] - time[0]) for time, x in paths]
    assert np.median(speeds) == approx(linear_celerity(1 / 1.5), rel=0.08)
    assert labels_of(crests) == ("time (s)", "x (m)")
    assert line_named(coefficients, "Kt") == approx(np.array([[1, 2], [0.8, 0.8]]), abs=0.02)


def test_a_pressure_shows_its_surface_and_each_window_of_its_deployment():
    """The water is 5 m deep for 15 minutes, and then 6 m."""
    rng = np.random.default_rng(0)
    frequency = np.arange(100, 200) / 900
    waves = 0.02 * np.cos(2 * np.pi * np.outer(np.arange(3600) / 4, frequency) + rng.uniform(0, 7, frequency.size))
    heads = []
    for depth in (5, 6):
        k = k_of(2 * np.pi * frequency, depth)
        heads.append(depth - 0.3 + waves @ (np.cosh(0.3 * k) / np.cosh(k * depth)) + rng.normal(0, 5e-4, 3600))
    tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 0.3}])
    result = analyse(Record.from_arrays({"p [Pa]": 1000 * G * np.concatenate(heads)}, rate=4), tank, split=900)
    hm0 = 4 * np.sqrt(frequency.size * 0.02**2 / 2)
    _, surface = figure_of(result, "cut").axes
    frequency, density = line_named(surface, "used")
    assert (surface.get_ylabel(), 4 * np.sqrt(np.trapezoid(density, frequency))) == (
        "surface (m²/Hz)",
        approx(hm0, rel=0.08),
    )
    panels = {axes.get_ylabel().replace("\n", " "): points_of(axes) for axes in figure_of(result, "windows").axes}
    assert panels["depth (m)"] == approx(np.array([[0.125, 0.375], [5, 6]]), abs=0.01)
    assert panels["incident height (m)"][1] == approx(hm0, rel=0.05)


def test_turbulence_is_drawn_on_its_law():
    frequency = np.fft.rfftfreq(16384, 1 / 32)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((3, frequency.size)))
    density = 1e-4 * np.maximum(frequency, 0.05) ** (-5 / 3)
    velocities = np.fft.irfft(np.sqrt(density * 32 * 16384 / 2) * phases) + np.array([[0.8], [0], [0]])
    channels = [{"name": name, "kind": "velocity", "axis": axis} for name, axis in zip("uvw", "xyz", strict=True)]
    record = Record.from_arrays(dict(zip("uvw", velocities, strict=True)), rate=32, unit="m/s")
    figure = figure_of(analyse(record, make_tank(channel=channels)), "turbulence")
    assert (len(figure.axes), figure.axes[0].get_ylabel()) == (3, "density (m²/s²/Hz)")
    for axes in figure.axes:
        for frequency, drawn in map(data_of, axes.lines):
            assert np.median(drawn * frequency ** (5 / 3)) == approx(1e-4, rel=0.15)


def test_a_real_profilers_variance_rises_towards_the_surface(data):
    """Wilson (2018) found a wavenumber of 0.23 rad/m in this burst."""
    tank = make_tank(density=1025, profiler={"above_bed": 0.5, "ranges": (1.1, 8.6)})
    result = analyse(read_record(data / "sensors/adcp/BBASIT_0078_burst2.mat"), tank)
    decay, wavenumbers = figure_of(result, "profiler").axes
    variance, height = line_named(decay, "vertical beam")
    assert np.corrcoef(variance, np.sinh(0.23 * height) ** 2)[0, 1] > 0.99
    for label in ("by decay", "by lag"):
        assert np.nanmedian(line_named(wavenumbers, label), axis=1) == approx(0.23, rel=0.15)


def test_the_catch_tank_fills_in_litres():
    signals, times, volumes = catch_tank(0, seconds=200, count=30, pumps=0)
    result = analyse(Record.from_arrays(signals, rate=50), make_tank(channel=CHANNELS, overtopping=CATCH))
    filling, distribution = figure_of(result, "overtopping").axes
    _, volume = line_named(filling, "monotone fit")
    assert (filling.get_ylabel(), np.ptp(volume)) == ("volume (L)", approx(30, rel=0.02))
    event_times, _ = line_named(filling, "events")
    assert np.abs(np.subtract.outer(event_times, times)).min(axis=1).max() < 1
    litres, share = data_of(distribution.lines[0])
    assert (litres[0], share[0]) == (approx(1000 * volumes.max(), rel=0.05), approx(1 / 31, rel=0.3))


def test_the_heights_in_a_canopy_lie_on_their_fit():
    distances = np.linspace(0.1, 3.9, 7)
    probes = {f"P{index}": 10 + distance for index, distance in enumerate(distances)}
    waves = steady(probes, period=1.5, height=0.08, depth=0.4)
    waves = {name: level / (1 + 0.1 * (probes[name] - 10)) for name, level in waves.items()}
    canopy = {"kind": "vegetation", "x": 12, "length": 4, "height": 0.25, "stems": 400, "stem_width": 0.008}
    result = analyse(record_of(waves, noise=1e-5), make_tank(depth=0.4, probes=probes, structure=canopy))
    (axes,) = figure_of(result, "canopy").axes
    assert line_named(axes, "measured")[0] == approx(distances)
    for distance, height in (line_named(axes, "measured"), line_named(axes, "fit")):
        assert height == approx(80 / (1 + 0.1 * distance), rel=0.01)
    assert labels_of(axes) == ("distance into the canopy (m)", "wave height (mm)")


def test_the_map_of_kd_is_sommerfelds_solution():
    breakwater = {"kind": "breakwater", "x": 8, "y": [-np.inf, 0]}
    tank = make_tank(depth=0.4, probes={"L": {"x": 12, "y": -2}}, structure=breakwater)
    axes, colour_bar = draw("map", partial(coastal.kd_map_figure, tank, predict(tank, 1.3))).axes
    k = k_of(2 * np.pi / 1.3, 0.4)
    angle = np.arctan2(-2, 4)
    sine, cosine = fresnel(2 * np.sqrt(k * np.hypot(4, 2) / np.pi) * np.array([np.sin(angle / 2), -np.cos(angle / 2)]))
    kd = abs(np.sum((1 - 1j) / 2 * (0.5 + cosine + 1j * (0.5 + sine)) * np.exp(4j * k * np.array([1, -1]))))
    image = axes.images[0].get_array()
    left, right, bottom, top = axes.images[0].get_extent()
    row = round((-2 - bottom) / (top - bottom) * (image.shape[0] - 1))
    column = round((12 - left) / (right - left) * (image.shape[1] - 1))
    assert (image[row, column], axes.texts[0].get_text()) == (approx(kd, abs=0.01), f"L {kd:.2f}")
    assert (data_of(axes.lines[0]).tolist(), colour_bar.get_ylabel()) == ([[8, 8], [bottom, 0]], "Kd")


def test_a_sweep_has_linear_dispersion_and_a_block_that_loses_no_energy():
    tank = make_tank(depth=0.6, structure={"kind": "block", "x": 8.0, "length": 1.0, "height": 0.4})
    periods = np.array([1.0, 1.5, 2.0])
    figure = draw("sweep", partial(sweep_figure, [predict(tank, period) for period in periods]))
    lengths, speeds, kr, kt = figure.axes
    assert data_of(lengths.lines[0]) == approx(np.array([periods, periods * linear_celerity(1 / periods)]), rel=1e-3)
    assert line_named(speeds, "group velocity")[1] == approx(cg_of(2 * np.pi / periods, 0.6), rel=1e-3)
    assert np.hypot(line_named(kr, "exact")[1], line_named(kt, "exact")[1]) == approx(1, abs=1e-3)
    assert (lengths.get_ylabel(), labels_of(kt)) == ("wavelength (m)", ("period (s)", "Kt"))


def test_two_runs_are_overlaid_after_the_lag_is_removed():
    waves, _ = sea(UPSTREAM, duration=120, repeat=120)
    later = {name: 1.1 * np.roll(level, 30) for name, level in waves.items()}
    records = (record_of(each, rate=20, noise=1e-5) for each in (waves, later))
    comparison = compare_runs(*records, make_tank(depth=0.6, probes=UPSTREAM))
    figure = figure_of(comparison, "traces")
    (time, first), (_, second) = map(data_of, figure.axes[0].lines)
    assert first == approx(1000 * np.interp(time, np.arange(2400) / 20, waves["A"]), abs=1)
    assert np.nanmax(np.abs(second - 1.1 * first)) < 1
    assert (figure.axes[0].get_ylabel(), legend_of(figure)[1][-17:]) == ("A\nη (mm)", "moved by -1.500 s")
    (frequency, first), (_, second) = map(data_of, figure_of(comparison, "spectra").axes[0].lines)
    assert 4 * np.sqrt(np.trapezoid([first, second], frequency)) == approx([0.06, 0.066], rel=0.1)


def test_a_calibration_shows_its_points_and_their_residuals():
    """The middle level is 0.3 mm too high, so the fitted line is 0.1 mm too high everywhere."""
    fit, residuals = figure_of(fit_calibration([-0.05, 0.0003, 0.05], {"A": [1, 3, 5]}), "fits from 1").axes
    volts, level = data_of(fit.lines[0])
    assert level == approx(25 * (volts - 3) + 0.1)
    assert line_named(residuals, "water rising") == approx(np.array([[-50, 0.3, 50], [-0.1, 0.2, -0.1]]))
    assert (labels_of(fit), labels_of(residuals)) == (("volts", "level (mm)"), ("level (mm)", "residual (mm)"))


def test_the_drift_is_in_percent_of_the_first_gain(tmp_path):
    levels = np.array([-0.1, 0, 0.1])
    for day, gain in enumerate((0.025, 0.0255, 0.02475)):
        time = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=day)
        calibration = fit_calibration(levels, {"A": levels / gain}, time=time)
        add_to_history(calibration.model_copy(update={"water_temperature": 15.0 + day}), tmp_path)
    figure = draw("drift", partial(drift_figure, read_history(tmp_path)))
    gains, water = figure.axes
    assert gains.containers[0].lines[0].get_ydata().tolist() == approx([0, 2, -1])
    assert (water.lines[0].get_ydata().tolist(), legend_of(figure)) == ([15, 16, 17], ["A"])


def test_the_preview_has_the_stroke_for_the_wave():
    tank = make_tank(depth=0.6, wavemaker={"kind": "piston", "stroke": 0.05})
    signal = generate_signal(tank, period=1.25, height=0.04, duration=30)
    stroke, speed, elevation, spectrum = draw("preview", partial(wavemaker.preview_figure, signal, tank)).axes
    amplitude = 20 / abs(Paddle(0.6, None).c0(0.8))
    assert (stroke.get_ylabel(), data_of(stroke.lines[0])[1].max()) == ("paddle (mm)", approx(amplitude, rel=0.02))
    assert [line.get_ydata()[0] for line in stroke.lines[1:]] == [-25, 25]
    assert data_of(speed.lines[0])[1].max() == approx(amplitude / 1000 * 2 * np.pi / 1.25, rel=0.02)
    assert data_of(elevation.lines[0])[1].max() == approx(20, rel=0.03)
    frequency, density = data_of(spectrum.lines[0])
    assert frequency[density.argmax()] == approx(0.8, abs=0.03)


def test_the_preview_of_a_basin_maps_the_target_height_in_its_area():
    tank = make_tank(depth=0.6, width=12.0, wavemaker={"kind": "piston", "segments": 24})
    signal = generate_signal(tank, period=1.25, height=0.02, duration=20, direction=20, oblique="disk", area=(8, 6, 2))
    figure = draw("basin", partial(wavemaker.preview_figure, signal, tank))
    axes = next(axes for axes in figure.axes if axes.images)
    image = axes.images[0].get_array()
    left, right, bottom, top = axes.images[0].get_extent()
    x, y = np.meshgrid(np.linspace(left, right, image.shape[1]), np.linspace(bottom, top, image.shape[0]))
    assert np.asarray(image)[np.hypot(x - 8, y - 6) < 1.5] == approx(1, abs=0.03)
    assert (tuple(axes.patches[0].center), axes.patches[0].width) == ((8, 6), 4)


def test_the_wavemakers_gain_has_its_interval():
    correction = Correction.model_construct(frequency=(0.5, 1.0), gain=(0.9, 0.8), u95=0.1)
    (axes,) = draw("gain", partial(wavemaker.gain_figure, correction)).axes
    (bars,) = axes.containers[0].lines[2]
    assert np.array(bars.get_segments()) == approx(np.array([[[0.5, 0.81], [0.5, 0.99]], [[1, 0.72], [1, 0.88]]]))


def test_an_absorber_with_no_taps_reflects_everything():
    tank = make_tank(depth=0.6, length=20, width=0.6, wavemaker={"kind": "piston"})
    absorber = design_absorber(tank, [0], delay=0.02, servo=(5, 0.7), rate=50, taps=np.zeros(10))
    band, everywhere, taps, pulse = draw("absorber", partial(wavemaker.absorber_figure, absorber)).axes
    assert line_named(band, "by theory")[1] == approx(1)
    assert line_named(everywhere, "|R|")[1] == approx(1)
    assert line_named(taps, "gauge at 0 m") == approx(np.array([np.arange(10) / 50, np.zeros(10)]))
    assert line_named(pulse, "absorbing") == approx(line_named(pulse, "paddle at rest"))


def test_a_campaign_has_each_conditions_coefficients_and_dispersion(command, quick):
    """The flume damps 2 % per metre, and the thing in it passes 0.5 at 1 s and 0.7 at 1.2 s."""
    Path("tank.toml").write_text(TANK)
    for period, kt in ((1.0, 0.5), (1.2, 0.7)):
        write_run(f"thing/{period}.csv", period=period, kt=kt, damping=0.02)
        write_run(f"empty/{period}.csv", period=period, damping=0.02, seed=1)
    groups = f'[[group]]\nname = "thing"\nfiles = "thing"\n{THING}[[group]]\nname = "empty"\nfiles = "empty"'
    Path("c.toml").write_text(groups)
    batch = run_campaign("c.toml", "out")
    figure = figure_of(batch, "coefficients")
    damped = np.exp(-0.02 * 5.88)
    expected = [[1.0, 1.2] * 3, [0.5 * damped, 0.7 * damped, damped, damped, 0.5, 0.7]]
    assert points_of(figure.axes[0]) == approx(np.array(expected), abs=0.005)
    assert [axes.get_ylabel() for axes in figure.axes] == ["Kt", "Kr", "energy loss"]
    assert {"thing", "empty", "open symbols: Kt corrected with the empty flume"} <= set(legend_of(figure))

    celerity, wavelength = figure_of(run_campaign("c.toml", "out", against="kh"), "dispersion").axes
    for kh, length in (points_of(wavelength), data_of(wavelength.lines[0])):
        assert length == approx(2 * np.pi * 0.6 / kh, rel=0.01)
    kh, speed = points_of(celerity)
    assert speed == approx(np.sqrt(G * 0.6 * np.tanh(kh) / kh), rel=0.01)
    assert (labels_of(celerity), wavelength.get_ylabel()) == (("kh", "celerity (m/s)"), "wavelength (m)")


def test_a_campaign_has_its_responses_at_both_sizes_and_kr_against_iribarren(command, quick):
    """A force of 20 N leads a wave of 40 mm by 30 degrees, at a slope of 1:2 that reflects 0.3."""
    mound = {"kind": "mound", "x": 12.0, "length": 0.1, "height": 0.7, "slope": 2}
    tank = make_tank(depth=0.6, probes=UPSTREAM, structure=mound, channel=[{"name": "F", "kind": "force", "x": 12.0}])
    Path("tank.toml").write_text(tank_text(tank))
    periods = np.array([1.2, 1.5])
    for period in periods:
        signals = {f"{name} [m]": level for name, level in steady(UPSTREAM, period, kr=0.3).items()}
        phase = 2 * np.pi * np.arange(1500) / 50 / period - k_of(2 * np.pi / period, 0.6) * 12
        signals["F [N]"] = 20 * np.cos(phase + np.radians(30))
        export_record(record_of(signals, noise=1e-5, unit=None), f"runs/{period}.csv")
    batch = run_campaign("runs", "out", scale=25)
    rao, phase = figure_of(batch, "responses").axes
    assert (rao.get_ylabel(), points_of(rao)) == ("RAO (N/m)", approx(np.array([periods, [1000, 1000]]), rel=0.01))
    assert points_of(phase)[1] == approx(30, abs=2)
    rao.figure.draw_without_rendering()
    top, right = rao.child_axes
    assert top.get_xlim() == approx(5 * np.array(rao.get_xlim()))
    assert right.get_ylim() == approx(1.025 * 25**2 / 1000 * np.array(rao.get_ylim()))
    assert right.get_ylabel() == "at full scale (kN/m)"

    (axes,) = figure_of(batch, "structures").axes
    iribarren = 0.5 / np.sqrt(0.04 / (G * periods**2 / (2 * np.pi)))
    assert points_of(axes) == approx(np.array([iribarren, [0.3, 0.3]]), rel=0.02)
    assert labels_of(axes) == ("Iribarren number", "Kr")
