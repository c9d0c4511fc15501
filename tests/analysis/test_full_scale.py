"""One run at full scale."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import flume, record_of, sea, strokes

from wavetank.analysis import InputError, analyse
from wavetank.analysis.report.tables.cells import client_unit
from wavetank.tank import export_record, make_tank
from wavetank.tank.setup.tank_file import tank_text

PLACES = {"A": 5.0, "B": 5.22, "C": 5.6, "D": 11.0}


def flattened(document, path=""):
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {key: value for name, part in items for key, value in flattened(part, f"{path}.{name}").items()}
    return {path: document}


@pytest.mark.parametrize("kind", ["sea", "burst"])
def test_full_scale_is_what_the_prototype_would_measure(kind):
    """The same record is analysed with lengths four times, and times twice, as large. So no unit can be wrong."""
    places = PLACES | {"F": 8.0}
    levels = (
        sea(places, duration=300, kr=0.3, at=8.0)[0]
        if kind == "sea"
        else flume(strokes(1.6, count=2, rate=20), places, rate=20)
    )

    def analysed(size, **settings):
        errors = {"position": 0.004 * size, "depth": 0.004 * size, "delay": 0.001 * size**0.5}
        tank = make_tank(
            depth=0.6 * size,
            length=30.0 * size,
            probes={name: x * size for name, x in PLACES.items()},
            structure={"kind": "other", "x": 8.0 * size},
            channel=[{"name": "F", "kind": "force"}],
            uncertainty=errors,
        )
        columns = {f"{name} [m]": levels[name] * size for name in PLACES} | {"F [N]": 900 * levels["F"] * size**3}
        return analyse(record_of(columns, rate=20 / size**0.5, unit=None), tank, **settings).to_dict()

    scaled = flattened(analysed(1, scale=4, sea_density=1000)["full_scale"])
    prototype = flattened(analysed(4))
    numbers = {path: value for path, value in scaled.items() if isinstance(value, float) and path in prototype}
    numbers = {
        path: value for path, value in numbers.items() if "provenance" not in path and prototype[path] is not None
    }
    assert len(numbers) > 200
    wrong = {
        path: (value, prototype[path])
        for path, value in numbers.items()
        if value != approx(prototype[path], rel=0.02, abs=1e-4)
    }
    assert not wrong


def test_the_tables_have_the_clients_units_and_the_json_has_si(command):
    levels = sea(PLACES | {"F": 8.0}, duration=300)[0]
    force = 2000 * levels.pop("F")
    export_record(record_of({f"{n} [m]": v for n, v in levels.items()} | {"F [N]": force}, 20, unit=None), "run.csv")
    tank = make_tank(depth=0.6, probes=PLACES, channel=[{"name": "F", "kind": "force", "x": 8.0}])
    Path("tank.toml").write_text(tank_text(tank))
    document = json.loads(command("analyse", "run.csv", "--scale", "1:25", "--json", "--rao-curves", "rao.csv")[1])
    maximum = document["full_scale"]["channels"]["F"]["maximum"]
    assert (maximum["value"], maximum["unit"]) == (approx(force.max() * 25**3 * 1.025, rel=1e-4), "N")
    assert document["full_scale"].keys() == document.keys() - {"format", "uncertainty"}
    line = next(line for line in command("analyse", "run.csv", "--scale", 25)[1].splitlines() if "Maximum  " in line)
    assert (float(line.split()[1]), line.split()[-1]) == (approx(maximum["value"] / 1000, rel=0.002), "kN")
    units = [client_unit(unit) for unit in ("m³/s/m", "N/m", "W", "m")]
    assert units == [("l/s/m", 1000), ("kN/m", 0.001), ("kW", 0.001), ("m", 1)]

    result = analyse("run.csv")
    assert np.nanmedian(result.to_xarray()["F.rao_by_frequency"]) == approx(2000, rel=0.01)
    assert len(result.to_pandas("rao_curves")) == len(Path("rao.csv").read_text().splitlines()) - 1 > 20
    with pytest.raises(InputError, match="Give 25"):
        analyse("run.csv", scale=0.04)
