"""A model's responses against the undisturbed wave of another run."""

import json
from pathlib import Path

import ntnu
import numpy as np
import pytest
from pytest import approx
from reference_runs import attempt
from synthetic import codes, flume, record_of, sea, train

from wavetank.analysis import InputError, analyse, describe_methods, run_campaign, write_report
from wavetank.tank import Record, export_record, generate_signal, make_tank, read_record, record_run
from wavetank.tank.setup.tank_file import parse_tank, tank_text

RATE = 20
PLACES = {"A": 6.0, "M": 12.0}
HEAVE = {"name": "heave", "kind": "motion", "axis": "z", "unit": "m"}
MODEL = {"depth": 0.6, "length": 30.0, "structure": {"kind": "other", "x": 12.0}, "channel": [HEAVE]}
TANK = make_tank(probes=PLACES, **MODEL)
# The model moves 1.5 times as much as the wave, and three samples later.
RAO, DELAY = 1.5, 3 / RATE


def waves(kind, seed=0, period=1.25, height=0.04):
    """The elevation at the paddle, which starts from calm water."""
    if kind == "regular":
        return train(period, height, periods=40, calm=15, rate=RATE)
    level = sea({"paddle": 0.0}, hm0=height, tp=period, duration=400, seed=seed)[0]["paddle"]
    return level * np.clip((np.arange(level.size) / RATE - 15) / 4, 0, 1)


def runs(sent, other=None, shared=("A",), late=37):
    """The run with the model, which reflects 0.5, and its reference. That had started `late` samples earlier."""
    undisturbed = flume(sent, PLACES, rate=RATE, length=30)
    with_model = flume(sent, {"A": 6.0}, rate=RATE, at=12.0, kr=0.5j, kt=0.8, length=30) | {"paddle": sent}
    other = sent if other is None else other
    empty = flume(other, PLACES, rate=RATE, length=30) | {"paddle": other}
    ours = {name: with_model[name] for name in shared} | {"heave": RAO * np.roll(undisturbed["M"], 3)}
    theirs = {name: empty[name] for name in (*shared, "M")}
    return record_of({name: level[late:] for name, level in ours.items()}, RATE, 1e-4), record_of(theirs, RATE, 1e-4, 1)


@pytest.mark.parametrize("kind", ["regular", "irregular"])
@pytest.mark.parametrize("shared", ["A", "paddle"])
def test_one_probe_or_the_paddle_gives_the_rao_and_its_phase(kind, shared):
    record, reference = runs(waves(kind), shared=[shared])
    tank = TANK if shared == "A" else make_tank(probes={"M": 12.0}, **MODEL)
    result = analyse(record, tank, reference=reference)
    heave = result.channels["heave"]
    assert result.reference.lag.value == approx(-37 / RATE, abs=0.004)
    assert (heave.rao.value, heave.phase.value) == (
        approx(RAO, rel=0.02),
        approx(-360 * DELAY / result.period.value, abs=2),
    )
    height = approx(0.04, rel=0.01)
    if kind == "irregular":
        start, end = (round(time * RATE) + 37 for time in result.probes["M (reference)"].window)
        height = approx(4 * flume(waves(kind), PLACES, rate=RATE, length=30)["M"][start:end].std(), rel=0.02)
    assert (result.kind, result.incident_height.value) == (kind, height)
    assert codes(result) <= {"too_few_probes", "short_run"}


def test_with_nothing_shared_there_is_no_phase_unless_the_lag_is_given():
    record, reference = runs(waves("irregular"), shared=[])
    tank = make_tank(probes={"M": 12.0}, **MODEL)
    result = analyse(record, tank, reference=reference)
    heave = result.channels["heave"]
    assert (heave.rao.value, heave.phase, result.reference.lag) == (approx(RAO, rel=0.02), None, None)
    assert np.isnan(heave.curves.phase).all() and "reference_lag" in codes(result)
    timed = analyse(record, tank, reference=reference, reference_lag=-37 / RATE)
    assert timed.channels["heave"].phase.value == approx(-360 * DELAY / timed.period.value, abs=1)


OTHER_TIMING = [("irregular", {"seed": 1}), ("regular", {"period": 1.3})]
OTHER_HEIGHT = [("irregular", {"height": 0.03}), ("regular", {"height": 0.045})]


@pytest.mark.parametrize(
    ("kind", "change", "shared"),
    [(*case, [name]) for case in OTHER_TIMING + OTHER_HEIGHT for name in ("A", "paddle")]
    + [(*case, []) for case in OTHER_TIMING],
)
def test_other_waves_give_no_response(kind, change, shared):
    """If the runs share nothing, then only another period or seed can show."""
    record, reference = runs(waves(kind), waves(kind, **change), shared)
    tank = TANK if shared == ["A"] else make_tank(probes={"M": 12.0}, **MODEL)
    result = analyse(record, tank, reference=reference)
    assert (result.reference.undisturbed_height, "reference_differs" in codes(result)) == (None, True)
    rao = result.channels["heave"].rao
    assert rao is None or ("undisturbed" not in rao.method and rao.value == approx(RAO, abs=rao.u95))


def test_a_reference_that_cannot_be_one_is_refused():
    record, reference = runs(waves("regular"))
    with pytest.raises(InputError, match="same samples"):
        analyse(record, TANK, reference=record)
    with pytest.raises(InputError, match="Add --reference"):
        analyse(record, TANK, reference_lag=0.0)
    with pytest.raises(InputError, match="model's place"):
        analyse(record, make_tank(depth=0.6, probes=PLACES, channel=[HEAVE]), reference=reference)
    deeper = analyse(record, TANK, reference=reference, reference_tank=make_tank(depth=0.65, probes=PLACES))
    assert "0.65 m deep" in deeper.unmeasured["reference.undisturbed_height"]


def test_the_waves_at_a_toe_are_those_that_were_measured_there(tmp_path):
    """The sea has lost 40 % of its height by breaking, which no theory of the analysis knows."""
    array = {"A": 3.0, "B": 3.2, "C": 3.6}
    offshore = sea(array, hm0=0.1, duration=500)[0]
    at_toe = 0.6 * sea({"toe": 9.0}, hm0=0.1, duration=500)[0]["toe"]
    with_wall = sea(array, hm0=0.1, duration=500, kr=0.4, at=15.0)[0]
    wall = {"kind": "wall", "x": 15.0, "height": 0.3}
    tank = make_tank(depth=0.6, bed=[[6, 0.6], [15, 0.12]], structure=wall, probes=array | {"toe": 15.0})
    result = analyse(record_of(with_wall, RATE), tank, reference=record_of(offshore | {"toe": at_toe}, RATE))
    assert result.incident_height_at_toe.value == approx(4 * at_toe.std(), rel=0.02)
    assert result.relative_freeboard.value == approx(0.18 / (4 * at_toe.std()), rel=0.02)
    assert result.sea.incident_waves.at_toe.hm0 == approx(4 * at_toe.std(), rel=0.02)
    assert (result.incident_height.value, result.kr.value) == approx((4 * offshore["A"].std(), 0.4), rel=0.03)
    assert "undisturbed wave" in describe_methods(result)


def test_a_run_with_no_probe_has_a_report(command):
    record, reference = runs(waves("irregular"), shared=["paddle"])
    Path("tank.toml").write_text(tank_text(make_tank(probes={"M": 12.0}, **MODEL)))
    export_record(record, "model.csv")
    export_record(reference, "empty.csv")
    code, output, _ = command("analyse", "model.csv", "--reference", "empty.csv", "--json", "--report", "r.html")
    document = json.loads(output)
    assert (code, document["provenance"]["reference"]["source"]) == (0, "empty.csv")
    assert document["channels"]["heave"]["rao"]["value"] == approx(RAO, rel=0.02)
    assert "Undisturbed height" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("kind", ["regular", "sea", "burst", "running"])
def test_u95_holds_the_truth_among_echoes(kind):
    errors = [error for seed in range(5) for error in attempt(kind, seed)[0].values()]
    assert sum(abs(error) <= u95 for error, u95, _ in errors) >= 0.85 * len(errors)
    assert max(abs(error) / u95 for error, u95, _ in errors) < 1.5


def test_real_runs_are_aligned_by_one_probe_as_by_their_paddle(data):
    """The body reflects 92 %. The RAO is that of the panel model, and the lag is read from the paddle's record."""
    tank = parse_tank(ntnu.FIXED, "ntnu")
    run, empty = (read_record(data / "ntnu" / f"{name}.csv") for name in ("2062", "1062_1"))

    def columns(record):
        return {
            f"{channel.name} [{channel.unit}]": row for channel, row in zip(record.channels, record.values, strict=True)
        }

    ours, theirs = columns(run), columns(empty)
    paddles = [each.pop("WM_Position [m]") for each in (ours, theirs)]
    lag = (np.correlate(*paddles, "full").argmax() - paddles[1].size + 1) / run.rate
    reference = Record.from_arrays(theirs, rate=empty.rate)
    for probe in ("WP_1", "WP_2", "WP_4"):
        kept = {name: row for name, row in ours.items() if name.startswith((probe, "F", "M"))}
        result = analyse(Record.from_arrays(kept, rate=run.rate), tank, reference=reference)
        assert result.reference.lag.value == approx(lag, abs=0.01)
        assert result.channels["Fy"].rao.value == approx(1791, rel=0.03)
        assert "reference_differs" not in codes(result)


def test_a_campaign_pairs_each_seed_and_follows_when_a_reference_goes(command, quick):
    Path("tank.toml").write_text(tank_text(TANK))
    for seed, letter in enumerate("ab"):
        record, reference = runs(waves("irregular", seed))
        export_record(record, f"model/{letter}.csv")
        export_record(reference, f"empty/{'yx'[seed]}.csv")
    Path("c.toml").write_text('[[group]]\nfiles = "model"\n[[group]]\nfiles = "empty"\nstructure = "none"')

    def stored_rao():
        return json.loads(Path("out/runs/a.json").read_text())["channels"]["heave"]["rao"]

    for analysed in (4, 0):
        batch = run_campaign("c.toml", "out")
        assert (batch.analysed, [row["reference"] for row in batch.runs]) == (analysed, ["y", "x", None, None])
        assert stored_rao()["value"] == approx(RAO, rel=0.02)
    assert "missing_probe" not in batch.runs[0]["warnings"]
    Path("c.toml").write_text('reference = "none"\n' + Path("c.toml").read_text())
    assert (run_campaign("c.toml", "out").runs[0]["reference"], stored_rao()) == (None, None)


def test_runs_of_one_played_signal_need_no_probe(tmp_path, converting_here):
    simulated = {"record": {"rate": 25.0}, "device": {"driver": "simulated", "simulated": {"realtime": False}}}
    water = {"depth": 1.0, "length": 30.0, "wavemaker": {"kind": "piston", "stroke": 0.4, "speed": 1.0}, **simulated}
    section = {"kind": "section", "x": 12.0, "length": 0.4, "draft": 0.2}
    empty = make_tank(probes={"M": 12.0}, **water)
    body = {"width": 0.6, "free": ["heave"], "damping": [0, 60, 0]}
    with_model = make_tank(structure=section, body=body, channel=[HEAVE | {"gain": 0.02}], **water)
    signal = generate_signal(empty, waves="regular", period=1.3, height=0.02, duration=40)
    files = [
        record_run(tmp_path / name, tank, play=signal, confirmed=True)
        for name, tank in (("a.h5", with_model), ("b.h5", empty))
    ]
    result = analyse(files[0], reference=files[1])
    assert all(each.within_uncertainty for each in result.channels["heave"].differences.values())
    assert (result.channels["heave"].phase.u95 < 5, codes(result)) == (True, {"simulated"})
    assert "Undisturbed height" in write_report(result, tmp_path / "a.html").read_text("utf-8")
