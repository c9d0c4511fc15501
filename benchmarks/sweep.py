"""Analyse random tests from random_runs.py and the like, and hold the results against their known answers.

  python benchmarks/sweep.py [--first 0] [--count 200] [--list] [KIND ...]

The ways of tests/breaking.py are kinds too. Each breaks one probe, chosen by chance, in a run of an ordinary kind. A
value may then be null, and a warning is due. The kinds of nonlinear_runs.py take about a second for each run.

given     share of the values asked for that are not null
covered   share of the given values whose u95 holds the truth: the worst of the quantities
silent    share of runs with no warning and a value that is off by over twice its u95, and by over 0.02 or 2 %
far       the same, warned or not
kind      share of runs taken for another kind
u95       median, of Kr and Kt
warnings  per run, less those that the set-up earns; nothing else is wrong with these runs
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import breaking
import nonlinear_runs
import numpy as np
import random_hard_runs
import random_runs
from random_flume import RATE

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

AT_LEAST = {"given": 0.97, "covered": 0.90}
AT_MOST = {"silent": 0.01, "far": 0.02, "kind": 0.02, "u95": 0.04, "warnings": 0.4}
NOT_COUNTED = ("too_few_probes", "solitary", "no_structure", "wall")  # these only say why a value does not apply
KINDS = {kind.__name__: kind for kind in (*random_runs.KINDS, *random_hard_runs.KINDS)}
ORDINARY = ("regular", "wall", "beach_echo", "sea", "burst", "focused", "solitary")
WITH_A_FAULT = {"given": 0.7, "u95": 0.06, "warnings": 2.5}


def with_a_broken_probe(way, rng):
    trial = KINDS[rng.choice(ORDINARY)](rng)
    name = rng.choice(list(trial.probes))
    return replace(trial, probes=trial.probes | {name: breaking.break_probe(trial.probes[name], RATE, way, rng)[0]})


BROKEN = {way.__name__: partial(with_a_broken_probe, way) for way in breaking.FAULTS}
ALL = KINDS | BROKEN | {kind.__name__: kind for kind in nonlinear_runs.KINDS}


def attempt(name, seed):
    trial = ALL[name](np.random.default_rng([list(ALL).index(name), seed]))
    result = analyse(Record.from_arrays(trial.probes, rate=RATE, unit="m"), make_tank(**trial.tank))
    values = {
        key: reduce(lambda part, name: part and getattr(part, name), key.split("."), result) for key in trial.truth
    }
    found = {key: (m.value, m.u95, trial.truth[key]) for key, m in values.items() if m is not None}
    floor = {key: 0.02 * (1 if key in ("kr", "kt") else true) for key, true in trial.truth.items()}
    floor |= {"focus.x": 0.02, "focus.time": 0.02}
    return {
        "found": found,
        "null": [key for key in values if key not in found and key not in trial.optional],
        "far": [key for key, (value, u95, true) in found.items() if abs(value - true) > max(2 * u95, floor[key])],
        "kind": result.kind not in trial.kinds,
        "warnings": [warning.code for warning in result.warnings if warning.code not in NOT_COUNTED + trial.earned],
    }


def figures(runs):
    by_key = {}
    for run in runs:
        for key, (value, u95, true) in run["found"].items():
            by_key.setdefault(key, []).append((abs(value - true) <= u95, u95))
    given = sum(map(len, by_key.values()))
    return {
        "given": given / (given + sum(len(run["null"]) for run in runs)),
        "covered": min((np.mean([inside for inside, _ in rows]) for rows in by_key.values()), default=0),
        "silent": np.mean([bool(run["far"]) and not run["warnings"] for run in runs]),
        "far": np.mean([bool(run["far"]) for run in runs]),
        "kind": np.mean([run["kind"] for run in runs]),
        "u95": np.median([u95 for key in ("kr", "kt") for _, u95 in by_key.get(key, ())] or [0]),
        "warnings": np.mean([len(run["warnings"]) for run in runs]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=list(ALL))
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--list", action="store_true", help="print every run that has something amiss")
    options = parser.parse_args()
    seeds, short = range(options.first, options.first + options.count), []
    print(f"{'':13}", *(f"{column:>9}" for column in AT_LEAST | AT_MOST))
    print(f"{'target':13}", *(f"{target:8.3f} " for target in (AT_LEAST | AT_MOST).values()))
    with ProcessPoolExecutor() as pool:
        for name in options.kinds:
            runs = list(pool.map(attempt, [name] * len(seeds), seeds))
            row = figures(runs)
            targets = AT_LEAST | AT_MOST | (WITH_A_FAULT if name in BROKEN else {})
            missed = [c for c, v in row.items() if (v < targets[c] if c in AT_LEAST else v > targets[c])]
            print(f"{name:13}", *(f"{v:8.3f}{'*' if c in missed else ' '}" for c, v in row.items()), flush=True)
            short += [name] * bool(missed)
            for seed, run in zip(seeds, runs, strict=True):
                if options.list and (run["far"] or run["null"] or run["kind"] or run["warnings"]):
                    far = ["{} {:.3f} ± {:.3f} for {:.3f}".format(key, *run["found"][key]) for key in run["far"]]
                    print(
                        "   ",
                        seed,
                        *far,
                        *(f"null {key}" for key in run["null"]),
                        *["wrong kind"] * run["kind"],
                        *run["warnings"],
                        sep="; ",
                    )
    print(f"{len(options.kinds) - len(short)} of {len(options.kinds)} kinds hold", *short, sep="; ")
    return bool(short)


if __name__ == "__main__":
    sys.exit(main())
