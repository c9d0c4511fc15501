"""A campaign's figures, page, crests and power matrix."""

import re
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, X, rows_of, write_run
from pytest import approx
from synthetic import G, cg_of, flume, jonswap_shape, record_of, sea, strokes

from wavetank.analysis import InputError, make_figures, predict, run_campaign
from wavetank.analysis.campaign.scatter_table import read_scatter_table
from wavetank.tank import export_record, make_tank
from wavetank.tank.setup.tank_file import tank_text

PERIODS, HEIGHTS, LENGTHS = (1.0, 1.2), (0.15, 0.3, 0.45), (0.2, 0.6)


def built_kt(period, height, length):
    return 1 - period * height * length


@pytest.fixture
def blocks(command, quick):
    """Returns a function that runs a campaign of six blocks, with some more lines in its file."""
    Path("tank.toml").write_text(TANK)
    groups = ""
    for seed, (height, length) in enumerate(product(HEIGHTS, LENGTHS)):
        for period in PERIODS:
            write_run(f"{seed}/T{period}.csv", period=period, kt=built_kt(period, height, length), seed=seed)
        block = f'{{kind = "block", x = 8.0, height = {height}, length = {length}}}'
        groups += f'[[group]]\nfiles = "{seed}"\nstructure = {block}\n'

    def run(more=""):
        Path("c.toml").write_text(f'names = "T{{period}}"\n{more}\n{groups}', "utf-8")
        return run_campaign("c.toml", "out")

    return run


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_a_figure_has_a_series_for_what_it_is_split_by_and_a_panel_for_the_rest(blocks):
    figures = make_figures(blocks('[[figure]]\nx = "blockage"\ny = "kt"\nby = "period"'))
    figure = figures["kt-blockage"]
    assert [axes.get_title("left") for axes in figure.axes] == ["block length 0.2 m", "block length 0.6 m"]
    assert legend_of(figure)[:3] == ["T 1 s", "T 1.2 s", "full linear theory"]
    for axes, length in zip(figure.axes, LENGTHS, strict=True):
        for bars, period in zip(axes.containers, PERIODS, strict=True):
            expected = [np.divide(HEIGHTS, 0.6), [built_kt(period, height, length) for height in HEIGHTS]]
            assert np.array(bars.lines[0].get_data(), dtype=float) == approx(np.array(expected), abs=0.003)
    blockage, kt = figure.axes[1].lines[0].get_data()
    between = make_tank(depth=0.6, structure={"kind": "block", "x": 8.0, "height": 0.6 * blockage[9], "length": 0.6})
    assert kt[9] == approx(predict(between, 1.0).models["exact"].kt, abs=0.001)
    assert "coefficients" not in figures


def test_the_default_figures_follow_from_what_was_varied(blocks):
    figures = make_figures(blocks())
    assert list(figures) == ["coefficients", "kt-blockage", "dispersion"]
    assert legend_of(figures["coefficients"])[:3] == [f"block height {height} m" for height in HEIGHTS]
    assert all(axes.containers for figure in figures.values() for axes in figure.axes)


def test_a_figure_that_cannot_be_drawn_says_why(blocks):
    with pytest.raises(InputError, match=r"figure\]\] 1.*Did you mean blockage"):
        blocks('[[figure]]\nx = "blokage"\ny = "kt"')
    with pytest.raises(InputError, match="kr is a result"):
        blocks('[[figure]]\nx = "period"\ny = "kt"\nby = "kr"')
    batch = blocks('[[figure]]\nx = "period"\ny = "kt_corrected"')
    assert (batch.analysed, [notice.code for notice in batch.warnings]) == (0, ["empty_figure"])


def test_the_page_leads_with_the_findings_and_keeps_users_text_as_text(blocks):
    Path("logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>')
    report = '[report]\nclient = "<b>Müller</b> & Co"\nproject = "{{ 6 * 7 }}"\nlogo = "logo.svg"\n'
    blocks(f'title = "<script>x</script>"\n{report}sections = ["Findings", "conditions"]')
    page = Path("out/index.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == ["Findings", "Conditions"]
    assert all(text in page for text in ("&lt;b&gt;Müller&lt;/b&gt; &amp; Co", "{{ 6 * 7 }}", "data:image/svg+xml"))
    assert page.count("<script>") == 1
    lowest = re.search(r"Kt is from ([\d.]+) ± [\d.]+ \((.*?)\)", page)
    assert float(lowest[1]) == approx(built_kt(1.2, 0.45, 0.6), abs=0.003)
    assert lowest[2] == "block height 0.45 m, length 0.6 m, T 1.2 s"
    for mistake, message in (('logo = "gone.png"', "gone.png"), ('sections = ["finding"]', "'findings'")):
        with pytest.raises(InputError, match=message):
            blocks(f"[report]\n{mistake}")


def test_each_warning_is_said_once_and_a_missed_target_shows(command, quick):
    Path("tank.toml").write_text(TANK)
    for seed in range(3):
        write_run(f"runs/H70_{seed}.csv", seed=seed)
    write_run("runs/H41_0.csv", seed=3)
    Path("c.toml").write_text('files = "runs"\nnames = "H{height [mm]}_{repeat}"')
    batch = run_campaign("c.toml", "out")
    assert Path("out/index.html").read_text("utf-8").count("Check that the label belongs") == 1
    achieved = [(row["achieved"], row["on_target"]) for row in batch.targets]
    assert achieved == [(approx(40 / 41, abs=0.003), True), *[(approx(40 / 70, abs=0.003), False)] * 3]


def test_each_crest_is_averaged_over_the_bursts_of_all_repeats(command, quick):
    """The third probe is behind a thing that passes 0.5 in one run and 0.6 in the other."""
    places = {"A": 3.0, "B": 4.0, "C": 7.0}
    thing = {"kind": "other", "x": 6.0}
    Path("tank.toml").write_text(tank_text(make_tank(depth=0.6, length=40, probes=places, structure=thing)))
    sent = strokes(1.6, count=2, every=40, rate=50)
    for seed, kt in enumerate((0.5, 0.6)):
        export_record(record_of(flume(sent, places, at=6.0, kt=kt), noise=1e-5, seed=seed), f"runs/{seed}.csv")
    batch = run_campaign("runs", "out")

    def crests_and_heights(level):
        turns = 1 + np.flatnonzero(np.diff(np.sign(np.diff(level[: 40 * 50]))))
        tops = [pair for pair in pairwise(turns) if level[pair[0]] > 0.002]
        return [(top / 50, level[top] - level[bottom]) for top, bottom in tops]

    at_a, at_b = (crests_and_heights(flume(sent, places)[name]) for name in "AB")
    highest = max((row for row in batch.crests if row["probe"] == "A"), key=lambda row: row["height"])
    time, height = max(at_a, key=lambda crest: crest[1])
    later, its_height = next(crest for crest in at_b if crest[0] > time)
    _, b, c = (row for row in batch.crests if row["crest"] == highest["crest"])
    assert (highest["bursts"], highest["height"], b["ratio"]) == approx((4, height, its_height / height), rel=0.01)
    assert b["celerity"] == approx(1 / (later - time), rel=0.05)
    assert c["ratio_scatter"] / c["ratio"] == approx(np.std([0.5, 0.5, 0.6, 0.6], ddof=1) / 0.55, rel=0.02)
    assert (len(rows_of("out/crests.csv")), Path("out/power_matrix.csv").exists()) == (len(batch.crests), False)


def test_the_power_matrix_and_the_annual_energy(command, quick):
    """A damper of 50 N s/m moves as the water does. The seas have Hm0 of 1 and 2 m, and Tp of 6 and 8 s, at 1:25."""
    places = dict(list(X.items())[:3])
    channels = [{"name": "z", "kind": "motion", "axis": "z"}, {"name": "F", "kind": "force", "axis": "z"}]
    tank = make_tank(depth=0.6, probes=places, structure={"kind": "other", "x": 8.0}, channel=channels)
    Path("tank.toml").write_text(tank_text(tank))

    def true_power(hm0, tp):
        f = np.linspace(0.3, 3.5, 2000) / tp
        shape = jonswap_shape(f, tp, 3.3)
        return 50 * hm0**2 / 16 * np.average((2 * np.pi * f) ** 2, weights=shape), f, shape

    for hm0, tp in product((0.04, 0.08), (1.2, 1.6)):
        levels = sea(places | {"z": 8.0}, hm0=hm0, tp=tp, duration=256, repeat=256)[0]
        frequency = np.fft.rfftfreq(levels["z"].size, 1 / 20)
        force = np.fft.irfft(50 * 2j * np.pi * frequency * np.fft.rfft(levels["z"]))
        columns = {f"{name} [m]": level for name, level in levels.items()} | {"F [N]": force}
        export_record(record_of(columns, rate=20, unit=None), f"runs/{hm0}_{tp}.csv")
    Path("runs/site.csv").write_text("Hs/Tp (hours);6;7;8;14\n1;1000;;500;100\n1,5;0;2000;0;0\n5;0;10;0;0\n")
    settings = 'names = "{Hm0}_{Tp}"\nscatter = "site.csv"\nanalysis.repeat_period = 256\n'
    Path("runs/campaign.toml").write_text(settings)
    with pytest.raises(InputError, match="scale"):
        run_campaign("runs", "out")
    batch = run_campaign("runs", "out", scale=25)

    to_full_scale = 1.025 * 25**3.5
    for row in batch.power_matrix:
        power, f, shape = true_power(round(row["hm0"], 2), round(row["tp"], 1))
        flux = 1000 * G * round(row["hm0"], 2) ** 2 / 16 * np.average(cg_of(2 * np.pi * f, 0.6), weights=shape)
        assert (row["full_absorbed"], row["capture_width"]) == approx((power * to_full_scale, power / flux), rel=0.05)
        assert row["full_te"] == approx(5 * np.average(1 / f, weights=shape), rel=0.02)
    (year,) = batch.annual_energy
    hours = {(0.04, 1.2): 1000, (0.04, 1.6): 500, (0.06, 1.4): 2000}
    energy = sum(3600 * count * true_power(*state)[0] for state, count in hours.items()) * to_full_scale
    assert (year["annual_energy"], year["time_covered"]) == (approx(energy, rel=0.06), approx(3500 / 8766))
    assert len(batch.power_matrix) == len(rows_of("out/power_matrix.csv")) == 4
    curve = [row for row in batch.rao_curves if row["channel"] == "F" and row["rao"] and row["frequency"] < 1.2]
    assert [row["rao"] for row in curve] == approx([50 * 2 * np.pi * row["frequency"] for row in curve], rel=0.03)
    assert {"power-matrix", "rao-curves", "target-spectra"} <= make_figures(batch).keys()


@pytest.mark.parametrize(
    "text",
    [
        "Hm0/Te,5,7\n0.5,1,2\n1.5,0,5\n",
        "Wave climate of the site\n\nHs [m] \\ Te [s];4-6;6-8;total\n0-1;1;2;3\n1-2;-;5;5\ntotal;1;7;8\n",
        "Te/Hm0\t0,5\t1,5\n5\t12,5 %\t\n7\t25 %\t62,5 %\n",
        "Te [s],Hm0 [m],records\n5,0.5,10\n7,0.5,20\n7,1.5,50\n",
        ",,Te (s),\n,,5,7\nHm0 (m),0.5,0.125,0.25\n,1.5,,0.625\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scatter_table_as_people_type_it(tmp_path, text, encoding):
    (tmp_path / "site.csv").write_text(text, encoding)
    table = read_scatter_table(tmp_path / "site.csv")
    states = {(hm0, te): share for hm0, te, share in zip(table.hm0, table.period, table.share, strict=True) if share}
    assert (states, table.period_name, table.bins) == (
        {(0.5, 5): 1 / 8, (0.5, 7): 2 / 8, (1.5, 7): 5 / 8},
        "te",
        (1, 2),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("H/T,5,7\n0.5,1,2\n", "Te, Tp or Tz"),
        ("Hm0/Te,0.5,1.5\n5,1,2\n7,0,5\n", "which no sea is"),
        ("Hm0/Te,5,7\n0.5,1,many\n", "row 2: 'many'"),
        ("Hm0/Te,5,7\n0.5,1,2\n>4,0,1\n", "no centre"),
        ("nothing\n", "not a scatter table"),
    ],
)
def test_a_scatter_table_that_is_not_clear(tmp_path, text, cause):
    (tmp_path / "site.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_scatter_table(tmp_path / "site.csv")


def test_the_json_of_a_site_is_a_scatter_table(command):
    lines = [f"2017 01 01 {hour:02} 00 {1.2 if hour < 6 else 2.2} 9.0 7.0 270" for hour in range(24)]
    header = "#YY MM DD hh mm WVHT DPD APD MWD\n#yr mo dy hr mn m sec sec degT\n"
    Path("46225h2017.txt").write_text(header + "\n".join(lines))
    Path("site.json").write_text(command("site", "46225h2017.txt", "--all-seas", "--json")[1])
    table = read_scatter_table(Path("site.json"))
    assert (table.hm0, table.period, table.share, table.period_name) == ((1.25, 2.25), (9, 9), (0.25, 0.75), "tp")
