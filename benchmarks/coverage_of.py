"""How often a measured value's u95 holds the truth, over random runs."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def errors_of(result, truth):
    """By its path in the result: each value's error, u95 and size, or None; and the warnings."""
    errors = {}
    for path, true in truth.items():
        found = result
        for key in path.split("."):
            found = found and (found[key] if isinstance(found, dict) else getattr(found, key))
        errors[path] = found and (found.value - true, found.u95, 1.0 if path == "kr" else abs(true))
        if found and found.unit == "deg":
            errors[path] = (found.value - true + 180) % 360 - 180, found.u95, 1.0
    return errors, [warning.message for warning in result.warnings]


def main(about, kinds, attempt):
    parser = argparse.ArgumentParser(description=about, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=list(kinds))
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--list", action="store_true", help="print every run with no value, or one that is far off")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    print(f"{'':46} given  covered  median u95 (a share; plain for angles and Kr)")
    with ProcessPoolExecutor() as pool:
        for name in options.kinds:
            runs = list(pool.map(attempt, [name] * len(seeds), seeds))
            for key in runs[0][0]:
                error, u95, size = np.reshape([errors[key] for errors, _ in runs if errors[key]], (-1, 3)).T
                figures = error.size / len(runs), np.mean(np.abs(error) <= u95), np.median(u95 / size)
                print(f"{name:11} {key:34} {figures[0]:6.1%} {figures[1]:7.1%} {figures[2]:9.3g}", flush=True)
            for seed, (errors, warnings) in zip(seeds, runs, strict=True):
                if options.list and any(not each or abs(each[0]) > 2 * each[1] for each in errors.values()):
                    print(
                        "   ",
                        seed,
                        {
                            key: each and np.round(np.divide(each[:2], each[2]), 3).tolist()
                            for key, each in errors.items()
                        },
                        *warnings,
                    )
