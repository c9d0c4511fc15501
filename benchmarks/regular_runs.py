"""Time to analyse each NTNU run once it is read, beside the time to read it."""

import sys
from functools import partial

from timing import DATA, best_of, verdict

from wavetank.analysis import analyse
from wavetank.tank import read_record, read_tank

KT = {
    "1062_1": 1.01,
    "1112": 0.99,
    "1134_1": 0.95,
    "1143": 0.96,
    "2022": 0.47,
    "2062": 0.34,
    "2091": 0.19,
    "2111": 0.08,
}

if not DATA.is_dir():
    sys.exit(f"The real records are not in {DATA}; docs/validation.md says where they are from.")
for run, kt in KT.items():
    path = DATA / "ntnu" / f"{run}.csv"
    record = read_record(path)
    tank = read_tank(path.with_name("empty.toml" if run < "2" else "fixed-body.toml"))
    assert abs(analyse(record, tank).kt.value - kt) < 0.03
    analysing, reading = best_of(30, partial(analyse, record, tank), partial(read_record, path))
    print(
        f"{run:7} {1000 * analysing:3.0f} ms {verdict(1000 * analysing, 50)}, {analysing / reading:.2f} of reading it"
    )
