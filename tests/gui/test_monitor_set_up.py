"""The window shows and uses the set-up that the commands use."""

import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel
from windows import QUICK, SET_UP, drop, press, reviewed, type_cell, until

from wavetank.calibration.fitting.fit import calibration_from_gains
from wavetank.gui.parts.forms import FormKey
from wavetank.gui.parts.typed_values import as_typed, read_few_numbers, read_number, read_numbers, read_points
from wavetank.gui.parts.wording import for_window
from wavetank.gui.setup.keys import DRIVER_MODELS
from wavetank.plumbing import InputError
from wavetank.tank import Tank, read_tank, record_run
from wavetank.tank.drivers.registry import driver_names

EVERY_KIND_OF_VALUE = """
[tank]
depth = 0.8
bed = [[11.01, 0.8], [23.04, 0.2]]
[structure]
kind = "breakwater"
x = 9.0
y = [-inf, 2.0]
gap = true
[[probe]]
name = "A"
x = 5.0
column = 2
reversed = true
faulty = [[20, 35], [50, 52]]
[[probe]]
name = "B"
x = 6.0
column = "WG 2"
sound = true
[[channel]]
name = "F 1"
kind = "force"
points = [[0, 0], [5, 120]]
[[channel]]
name = "total"
kind = "force"
sum = {"F 1" = 0.5}
[body]
free = ["heave", "pitch"]
spring = [1, 2, 3]
[record]
missing = [-999]
camera = 'tracks\\run.tsv'
[analysis]
upstream = ["A", "B"]
window = [20, 40.5]
crossing = "down"
[device]
driver = "nidaqmx"
[device.nidaqmx]
range = 5
inputs = {"F 1" = {kind = "bridge", range = [0, 20], excitation = 2.5}}
[device.serial]
port = "COM3"
send = "start\\r\\n"
[device.simulated]
realtime = false
faults = [{kind = "dead", probe = "B", at = 14}]
"""


def inner_models(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for each in getattr(annotation, "__args__", ()) for model in inner_models(each)]


def key_paths(model, path=()):
    paths = set()
    for name, field in model.model_fields.items():
        inner = inner_models(field.annotation)
        paths |= key_paths(inner[0], (*path, name)) if inner else {(*path, name)}
    return paths


def box_paths(keys, path):
    paths = set()
    for key in keys:
        paths |= box_paths(key.columns, (*path, key.name)) if key.columns else {(*path, key.name)}
    return paths


def test_no_key_of_the_model_lacks_a_box_and_every_box_can_be_seen(monitor):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(SET_UP)
    pages = window.setup.pages
    wanted = key_paths(Tank) - {("source",), ("text",)}
    boxes = box_paths(pages.device.keys, ["device"])
    for table, form in pages.rows.items():
        boxes |= box_paths(form.keys, [f"{table}s"])
    for driver in driver_names():
        wanted |= key_paths(DRIVER_MODELS[driver], ("device", driver))
        boxes |= box_paths(pages.drivers[driver].keys, ("device", driver))
    for table, form in pages.forms.items():
        pages.show_page(table)
        for kind in form.keys[0].choices or [""]:
            form.set_text(form.keys[0].name, kind)
            pages.show_relevant_boxes()
            shown = [key for key in form.keys if form.boxes[key.name].isVisible()]
            boxes |= box_paths(shown, [] if table == "tank" else [table])
    assert boxes == wanted > {("bed",), ("probes", "column"), ("device", "nidaqmx", "inputs", "shunt")}


def test_what_the_boxes_show_gives_the_same_file_when_it_is_typed(monitor):
    shown, typed = (monitor(on_files=True).setup.pages for _ in range(2))
    tables = tomllib.loads(EVERY_KIND_OF_VALUE)
    shown.fill(tables)

    def copy_rows(source, target):
        for row, texts in enumerate(source.texts()):
            target.add()
            for key, text in zip(target.keys, texts, strict=True):
                target.cell(row, key.name).setText(text)

    def forms_of(pages):
        return [*pages.forms.values(), pages.device, *pages.drivers.values()]

    for source, target in zip(forms_of(shown), forms_of(typed), strict=True):
        for key in source.keys:
            if key.columns:
                copy_rows(source.boxes[key.name], target.boxes[key.name])
            else:
                target.set_text(key.name, source.text(key.name))
    for table, source in shown.rows.items():
        copy_rows(source, typed.rows[table])
    text = ""
    for driver in ("serial", "simulated", "nidaqmx"):
        typed.device.set_text("driver", driver)
        typed.show_relevant_boxes()
        text = typed.edited("")
        assert tomllib.loads(text)["device"][driver] == tables["device"][driver]
    assert tomllib.loads(text) | {"device": None} == tables | {"device": None}

    shown.show_relevant_boxes()
    assert shown.edited(EVERY_KIND_OF_VALUE) == EVERY_KIND_OF_VALUE
    shown.rows["channel"].cell(1, "sum").setText("other = 2")
    shown.drivers["nidaqmx"].boxes["inputs"].cell(0, "name").setText("total")
    for key in ("free", "spring"):
        shown.forms["body"].set_text(key, "")
    edited = tomllib.loads(shown.edited(EVERY_KIND_OF_VALUE))
    assert (edited["channel"][1]["sum"], "body" in edited) == ({"other": 2}, False)
    assert edited["device"]["nidaqmx"]["inputs"] == {"total": tables["device"]["nidaqmx"]["inputs"]["F 1"]}


@pytest.mark.parametrize(
    ("reader", "text", "value"),
    [
        (read_few_numbers, "0,5 2,5", [0.5, 2.5]),
        (read_few_numbers, "20, 35", [20, 35]),
        (read_few_numbers, "[20, 35]", [20, 35]),
        (read_numbers, "-999", [-999]),
        (read_numbers, "20,35", "one number or two"),
        (read_points, "0;0,8\n12;0,5\n", [[0, 0.8], [12, 0.5]]),
        (read_points, "0 0.8; 12", "list of pairs"),
        (read_points, "0 m 0.8 m", "leave out any unit"),
    ],
)
def test_lists_as_people_type_them(reader, text, value):
    key = FormKey("key", "Key", reader)
    if isinstance(value, str):
        with pytest.raises(InputError, match=value):
            key.parse(text, "Flume")
    else:
        assert key.parse(text, "Flume") == key.parse(as_typed(value), "Flume") == value


def test_probes_on_one_line_are_saved_until_they_are_edited_and_stay_on_it(monitor, qtbot):
    text = 'probe = [{name = "A", x = 5.0}, {name = "B", x = 6.0}]  # two\n[tank]\ndepth = 0.6\n'
    setup = monitor(text).setup
    assert (setup.unsaved, "Not saved" in setup.file.text()) == (False, False)
    setup.probes.table.selectRow(0)
    setup.probes.remove()
    setup.probes.add()
    for key, typed in {"name": "C", "x": "7"}.items():
        setup.probes.cell(1, key).setText(typed)
    setup._save()
    until(lambda: Path("tank.toml").read_text() != text)
    assert [(probe.name, probe.x) for probe in read_tank("tank.toml").probes] == [("B", 6), ("C", 7)]
    assert Path("tank.toml").read_text().split("\n")[0].endswith("}]  # two")


def test_the_bed_follows_the_water_level_unless_it_is_typed_too(monitor):
    text = "[tank]\ndepth = 0.6\nbed = [[2, 0.6], [4, 0.3]]\n"
    pages = monitor(on_files=True).setup.pages
    pages.fill(tomllib.loads(text))
    pages.forms["tank"].set_text("depth", "0.5")
    assert tomllib.loads(pages.edited(text))["tank"]["bed"] == [[2, 0.5], [4, 0.2]]
    pages.forms["tank"].set_text("bed", "2 0.5\n4 0.1")
    assert tomllib.loads(pages.edited(text))["tank"]["bed"] == [[2, 0.5], [4, 0.1]]


def test_an_unfinished_draft_is_finished_in_set_up_with_no_line_numbers(monitor, qtbot):
    Path("a.csv").write_text("time [s],A [mm]\n" + "".join(f"{n / 10},{n % 10}\n" for n in range(300)))
    Path("tank.toml").write_text('[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\n# x =  # FILL IN\n')
    window = monitor(on_files=True)
    drop(window, "a.csv")
    until(lambda: window.setup.problem.text())
    assert window.setup.problem.text() == "▲ Probes, row 1: “x” is missing. Fill it in."
    assert window.banners.texts["problem"].endswith("tank.toml, Probes, row 1: “x” is missing. Fill it in.")
    window.setup.pages.show_page("probe")
    type_cell(qtbot, window.setup.probes.table, 0, 1, "5")
    press(qtbot, window.setup.save)
    assert (reviewed(window, "a.csv").tank.probes[0].x, window.banners.texts) == (5, {})


def test_messages_name_the_pages_of_set_up_unless_only_an_editor_can_mend_the_file():
    assert for_window("Give `length` under [tank] in the tank file.") == "Give “length” under Set-up › Flume."
    for_an_editor = "tank.toml, line 4, [[probe]] number 1: unknown key 'z'. Did you mean 'x'?"
    assert for_window(for_an_editor) == for_an_editor


def test_no_wiring_is_shown_or_written_unless_one_is_chosen(monitor):
    form = monitor(QUICK).setup.drivers["nidaqmx"]
    assert form.text("wiring") == "automatic"
    form.set_text("wiring", "differential")
    assert form.changes() == {"wiring": "differential"}
    form.fill({"wiring": "rse"})
    form.set_text("wiring", "automatic")
    assert form.changes() == {"wiring": None}


def test_a_run_is_reviewed_at_its_labelled_depth(monitor, converting_here):
    window = monitor(QUICK)
    review = window.review.controller
    review.open(record_run("a.h5", window.session.tank, duration=3, labels={"depth": 0.59}))
    until(lambda: review.result)
    assert review.result.tank.depth == 0.59


def test_a_calibration_of_typed_gains_has_no_points_to_plot(monitor):
    tab = monitor(QUICK).calibrate
    for plot in (tab.fit, tab.residuals):
        plot.show_calibration(calibration_from_gains({"A": 0.03}, {}, None))
        assert plot.item.listDataItems() == []


def test_a_comma_is_decimal_unless_it_may_mark_the_thousands():
    assert (read_number("0,600"), read_number("1,25")) == (0.6, 1.25)
    with pytest.raises(ValueError, match="without the comma"):
        read_number("1,000")
