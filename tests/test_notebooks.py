"""How results show themselves, become other libraries' tables and figures, and describe their own methods."""

import pickle
import re
import runpy
import tomllib
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from conftest import ROOT
from matplotlib.figure import Figure
from synthetic import sea, steady

from wavetank.analysis import InputError, analyse, describe_methods, make_figures, run_campaign, write_report
from wavetank.calibration import fit_calibration
from wavetank.plumbing.version import VERSION
from wavetank.tank import Record, make_tank, record_run

X = {"A": 6.45, "B": 6.7, "<i>$C$": 7.1, "D": 11.0}
BLOCK = {"kind": "block", "x": 9.05, "length": 0.1, "height": 0.3}


def result_of(arrays, probes=X, **options):
    tank = make_tank(depth=0.6, probes=probes, structure=BLOCK)
    return analyse(Record.from_arrays(arrays, rate=20, unit="m"), tank, **options)


@pytest.fixture(scope="module")
def in_a_sea():
    return result_of(sea(X, hm0=0.08, duration=300, repeat=300, at=9.05, kr=0.3)[0])


def text_of(thing):
    """It is well formed, and a user's text has not become markup."""
    html = thing._repr_html_()
    assert "<i>" not in html
    assert not re.search(r"\$[^<]*\$", html)
    return " ".join(" ".join(ElementTree.fromstring(html.replace("<br>", " ")).itertext()).split())


def test_a_record():
    record = Record.from_arrays({"<i>$a$ [V]": [1, np.nan, 3], "time [mm]": [4, 5, 6]}, rate=2, start=10)
    assert "3 samples at 2 Hz, from 10 s" in text_of(record)
    assert "V 1 3 1" in text_of(record)
    frame, dataset = record.to_pandas(), record.to_xarray()
    assert frame.index.tolist() == dataset.time.values.tolist() == [10, 10.5, 11]
    assert frame.attrs["units"] == {"time": "s", "<i>$a$": "V", "time_2": "mm"}
    assert (dataset["time_2"].values.tolist(), dataset["time_2"].units) == ([4, 5, 6], "mm")


def test_a_calibration():
    calibration = fit_calibration([-0.05, 0, 0.05], {"<i>": [1, 3, 5]})
    assert "25.000" in text_of(calibration)
    curves = calibration.to_pandas()
    assert (curves.loc["<i>", "gain"], curves.attrs["units"]["gain"]) == (pytest.approx(0.025), "m/V")
    assert calibration.to_pandas("points")["volts"].tolist() == [1, 3, 5]
    assert [type(each) for each in make_figures(calibration).values()] == [Figure]


def test_a_result(in_a_sea, tmp_path):
    assert f"Kr {in_a_sea.kr}" in text_of(in_a_sea)
    values, probes, waves = map(in_a_sea.to_pandas, ("values", "probes", "waves"))
    assert values.loc["incident_height", ["value", "unit"]].tolist() == [pytest.approx(0.08, rel=0.05), "m"]
    assert np.isnan(values.loc["beach_reflection", "value"])
    assert values.loc["beach_reflection", "reason"] == in_a_sea.unmeasured["beach_reflection"]
    assert probes["x"].to_dict() == X
    assert waves.groupby("probe")["height"].max().to_dict() == probes["height_max"].to_dict()
    assert {key: probes.attrs["units"][key] for key in ("hm0", "period_max", "kd")} == {
        "hm0": "m",
        "period_max": "s",
        "kd": "1",
    }
    in_a_sea.to_xarray().to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    with xarray.open_dataset(tmp_path / "run.nc", decode_timedelta=False) as dataset:
        assert 4 * np.sqrt(dataset.incident_spectrum.fillna(0).integrate("frequency")) == pytest.approx(0.08, rel=0.05)
        assert (float(dataset.kr), dataset.frequency.units) == (pytest.approx(0.3, abs=0.02), "Hz")


def test_a_result_with_nothing_measured():
    result = result_of(dict.fromkeys(X, np.zeros(400)))
    assert "flat" in text_of(result)
    assert (result.to_pandas()["value"].isna().all(), len(result.to_pandas("waves"))) == (True, 0)
    assert "flat" in result.to_xarray().kr.reason
    assert "No value could be measured." in describe_methods(result)


def test_a_batch_whether_or_not_it_had_work_to_do(folder, quick):
    for analysed in (5, 0):
        batch = run_campaign("runs", "out")
        assert (batch.analysed, "broken failed" in text_of(batch)) == (analysed, True)
        conditions = batch.to_pandas("conditions")
        assert (conditions["period"].round(2).tolist(), conditions.attrs["units"]["period"]) == ([1, 1.2], "s")
        axes = next(iter(make_figures(pickle.loads(pickle.dumps(batch))).values())).axes[0]
        drawn = np.concatenate([own.lines[0].get_ydata() for own in axes.containers])
        assert set(drawn) == {*conditions["kt"], *conditions["kt_corrected"].dropna()}


def test_a_missing_table_is_named(in_a_sea):
    with pytest.raises(InputError, match="values, probes, waves and rao_curves"):
        in_a_sea.to_pandas("crests")


def test_figures_can_be_restyled(in_a_sea, tmp_path):
    figure = make_figures(in_a_sea)["spectra"]
    figure.axes[0].set_title("Our own title")
    figure.savefig(tmp_path / "own.svg")
    assert "Our own title" in (tmp_path / "own.svg").read_text("utf-8")
    assert figure._repr_png_().startswith(b"\x89PNG")


def cited(result):
    return [line.partition(",")[0].split()[0] for line in describe_methods(result).splitlines()[2:]]


def test_the_methods_say_what_was_done_to_this_run_and_no_more(in_a_sea, tmp_path):
    assert cited(in_a_sea) == ["JCGM", "Mansard", "Welch"]  # a linear sea has no bound waves to take off
    assert not re.search("repaired|by hand|low-pass|resampled", describe_methods(in_a_sea))
    pair = {"A": 6.45, "B": 6.85}
    arrays = steady(pair, rate=20)
    arrays["A"][300] = np.nan
    result = result_of(arrays, pair, window=(10, 30), lowpass=5, crossing="down")
    assert ("Goda" in cited(result), "Mansard" in cited(result), "Welch" in cited(result)) == (True, False, False)
    for words in ("1 repaired", "set by hand: from 10.0", "low-pass at 5 Hz", "down-crossings", "2 wave probes"):
        assert words in describe_methods(result)
    ending = write_report(in_a_sea, tmp_path / "run.html").read_text("utf-8").rpartition("<h2>")[2]
    assert (ending.startswith("Methods, for a paper"), "Welch, P. D." in ending, "<i>" in ending) == (True, True, False)


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_methods_tell_a_window_set_by_hand_from_one_that_was_found():
    text = describe_methods(result_of(steady(X, rate=20), downstream_window=(10, 22)))
    assert re.search(r"set by hand: from 10.0 to 22.0 s at D\.", text)
    assert "at D" not in re.search(r"chosen automatically: .*?\. [A-Z]", text)[0]


def test_the_methods_of_a_pressure_name_its_windows_and_repairs_and_no_filter():
    time = np.arange(4800) / 4
    swell = sum(200 * np.cos(2 * np.pi * f * time + 1000 * f**2) for f in np.linspace(0.12, 0.22, 40))
    pressure = 40_000 + swell + np.random.default_rng(0).normal(0, 5, time.size)
    pressure[700] = np.nan
    tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 0.3}])
    result = analyse(Record.from_arrays({"p [Pa]": pressure}, rate=4), tank, split=600, lowpass=0.1)
    text = describe_methods(result)
    assert "setting_unused" in {notice.code for notice in result.warnings}
    assert "2 separate windows, from 0.0 to 600.0 s and from 600.0 to 1200.0 s" in text
    assert ("1 repaired" in text, "1 pressure channel (p)" in text, "low-pass" in text) == (True, True, False)


def test_what_has_no_report_or_methods_is_told_so(tmp_path):
    with pytest.raises(InputError, match="Give the Result"):
        describe_methods("run.csv")
    with pytest.raises(InputError, match="Give a Result"):
        write_report("run.csv", tmp_path / "run.html")


def test_a_campaigns_curves_pass_through_the_theory_of_each_run(quick, converting_here, tmp_path):
    """The bodies are narrower than a metre, and differ only in their damping."""
    for damping in (20, 80):
        tank = make_tank(
            depth=1.0,
            length=30.0,
            width=0.6,
            structure={"kind": "section", "x": 12.0, "length": 0.4, "draft": 0.2},
            body={"free": ["heave"], "damping": [0, damping, 0]},
            probes={"A": 8.0, "B": 8.25, "C": 8.6, "D": 15.0},
            channel=[{"name": "heave", "kind": "motion", "axis": "z", "unit": "m", "gain": 0.02}],
            record={"rate": 25.0},
            device={"driver": "simulated", "simulated": {"period": 1.2, "height": 0.02, "realtime": False}},
        )
        record_run(tmp_path / "runs" / f"{damping}.h5", tank, duration=50)
    batch = run_campaign(tmp_path / "runs", tmp_path / "out")
    figures, each = make_figures(batch), [analyse(tmp_path / "runs" / f"{damping}.h5") for damping in (20, 80)]

    def curves(name):
        lines = [line.get_data() for line in figures[name].axes[0].lines if line.get_linestyle() == "-"]
        return [np.interp(own.period.value, *data) for own, data in zip(each, lines, strict=True)]

    assert curves("coefficients") == pytest.approx([own.theory.models["panels"].kt for own in each], abs=0.003)
    raos = [own.channels["heave"].differences["rao"].predicted for own in each]
    assert curves("responses") == pytest.approx(raos, rel=0.005)
    assert sum("body damping" in text.get_text() for text in figures["coefficients"].legends[0].texts) == 2
    for figure in (figures["coefficients"], figures["dispersion"]):  # whose margins are fixed
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_breakwater_example(command, converting_here):
    found = example("breakwater_in_a_sea")
    for name in ("kr", "kt"):
        measured = getattr(found["result"], name)
        assert measured.value == pytest.approx(getattr(found["exact"], name), abs=measured.u95)
    assert Path("breakwater.pdf").read_bytes().startswith(b"%PDF")


def test_the_floating_body_example(command, converting_here):
    results = example("floating_body")["results"].values()
    for heave in (result.channels["heave"] for result in results):
        assert heave.rao.value == pytest.approx(heave.differences["rao"].predicted, abs=heave.rao.u95)
    assert len(results) == 3


def test_the_numerical_model_example(command):
    comparison = example("model_against_a_run")["comparison"]
    assert comparison.lag.value == pytest.approx(0.8, abs=0.002)
    assert comparison.other.incident_height.value / comparison.run.incident_height.value == pytest.approx(
        1.05, abs=0.005
    )


def test_the_citation_and_the_typing_marks_are_up_to_date():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"].values()
    assert [name for name in folders if not (ROOT / name / "py.typed").is_file()] == ["configs", "docs"]
