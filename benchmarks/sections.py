"""A sweep of 50 periods for NTNU's floating section: its time, and its error against meshes with more panels."""

import itertools
from functools import partial

import numpy as np
from timing import best_of, verdict

from wavetank.analysis import predict
from wavetank.tank import make_tank
from wavetank.tank.setup.geometry import body_section
from wavetank.theory.obstacles.sections.motions import solve_section

BODY = {"width": 0.586, "mass": 46.8, "gravity_centre": -0.094, "gyration": 0.144, "free": ["surge", "heave", "pitch"]}
BODY |= {"spring": [59.7, 0, 0], "damping": [8.7, 8.7, 0]}
PERIODS = np.linspace(0.6, 2.0, 50).tolist()
_NUDGES = itertools.count()


def new_tank():
    """Each differs by a nanometre, so that nothing that was kept from the last one can serve again."""
    section = {"kind": "section", "x": 7.0, "length": 0.4, "draft": 0.2, "bilge": 0.0512 + 1e-9 * next(_NUDGES)}
    return make_tank(depth=1.0, structure=section, body=BODY)


def sweep(fineness=None):
    tank = new_tank()
    return [solve_section(body_section(tank), 1.0, period, tank.gravity, fineness) for period in PERIODS]


def main():
    usual, finer = best_of(3, lambda: list(map(partial(predict, new_tank()), PERIODS)), lambda: sweep(3))
    print(f"50 periods: {usual:.2f} s {verdict(usual, 2)}; thrice the panels take {finer / usual:.0f} times as long")
    pairs = list(zip(sweep(), sweep(3), strict=True))
    for name in ("reflected", "transmitted", "force", "motion", "added_mass", "damping"):
        own, fine = np.abs([[getattr(each, name) for each in pair] for pair in pairs]).swapaxes(0, 1)
        if own.ndim == 2:
            error, what = np.abs(own - fine).max(axis=1), "of the incident wave"
        else:
            own, fine = (
                each.diagonal(axis1=1, axis2=2) if each.shape[2] == 3 else each[..., 0] for each in (own, fine)
            )
            error, what = (np.abs(own - fine) / fine.max(axis=0)).max(axis=1), "of its largest value"
        print(
            f"{name:12} median error {np.median(error):.2%}, worst {error.max():.2%} {what},",
            f"at {PERIODS[error.argmax()]:.2f} s",
        )


if __name__ == "__main__":
    main()
