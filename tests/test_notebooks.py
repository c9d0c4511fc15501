"""How results show themselves, become other libraries' tables and figures, and describe their own methods."""

import pickle
import re
import runpy
import sys
import tomllib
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
from wavetank.tank import Record, make_tank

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


def test_a_missing_library_or_table_is_named(in_a_sea, monkeypatch):
    with pytest.raises(InputError, match="values, probes and waves"):
        in_a_sea.to_pandas("crests")
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(InputError, match="pip install xarray"):
        in_a_sea.to_xarray()


def test_figures_can_be_restyled(in_a_sea, tmp_path):
    figure = make_figures(in_a_sea)["spectra"]
    figure.axes[0].set_title("Our own title")
    figure.savefig(tmp_path / "own.svg")
    assert "Our own title" in (tmp_path / "own.svg").read_text("utf-8")
    assert figure._repr_png_().startswith(b"\x89PNG")


def cited(result):
    return [line.partition(",")[0].split()[0] for line in describe_methods(result).splitlines()[2:]]


def test_the_methods_say_what_was_done_to_this_run_and_no_more(in_a_sea, tmp_path):
    assert cited(in_a_sea) == ["JCGM", "Mansard", "Sharma", "Welch"]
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
    assert [name for name in folders if not (ROOT / name / "py.typed").is_file()] == ["configs"]
