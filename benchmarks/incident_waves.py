"""The incident waves before a wall, over seeded seas whose own incident elevation is known.

python benchmarks/incident_waves.py [COUNT] [FIRST]

Half of the seas are linear. The others have the bound waves of second-order theory, summed over all pairs.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from seas_before_a_wall import random_sea, wave_statistics, while_known

from wavetank.analysis import analyse

NAMES = ("height_significant", "height_2pc", "height_max", "crest_max")


def main(count=200, first=0):
    errors = {(place, name): [] for place in ("probe", "toe") for name in NAMES}
    for seed in range(first, first + count):
        sea = random_sea(seed, second_order=seed % 2 == 1)
        at_probe = analyse(sea.record, sea.tank).sea.incident_waves
        at_toe = at_probe.at_toe
        places = [("probe", at_probe, sea.at_probe)]
        places += [("toe", at_toe, while_known(sea.at_toe, at_toe))] if at_toe else []
        for place, waves, truth in places:
            for name, true in wave_statistics(truth).items():
                if value := getattr(waves, name):
                    errors[place, name].append((value.value / true - 1, value.u95 / true))
    print(f"{'':26} {'given':>6} {'bias':>7} {'rms':>7} {'worst':>7} {'in 3 %':>7} {'u95':>7} {'covered':>8}")
    for (place, name), rows in errors.items():
        error, u95 = np.transpose(rows)
        figures = error.mean(), np.sqrt(np.mean(error**2)), np.abs(error).max(), np.mean(np.abs(error) < 0.03)
        print(
            f"{place:6}{name:20} {len(rows):6}",
            *(f"{each:7.1%}" for each in (*figures, np.median(u95))),
            f"{np.mean(np.abs(error) <= u95):8.1%}",
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
