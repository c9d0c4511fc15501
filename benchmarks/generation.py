"""A second-order sea of 30 minutes, and a spread sea of 10 minutes fitted on a disk, each beside its plain form."""

import numpy as np
from timing import best_of, verdict

from wavetank.tank import generate_signal, make_tank
from wavetank.theory import height_over_stroke
from wavetank.theory.paddles.second_order import PaddleGeometry, second_order_transfer

SEA = {"waves": "irregular", "period": 1.5, "height": 0.08}


def check_a_line(signal, depth, hinge, number=300):
    """A long wave's motion, against the sum over its pairs with no interpolation."""
    start = round(100 * signal[0].about["steady"][0])
    first, total = (np.fft.rfft(each.displacement[0, start : start + 180000]).conj() / 90000 for each in signal)
    n = np.arange(600, 3601 - number)
    a1, a2 = (first[m] * height_over_stroke(1800 / m, depth, hinge=hinge) for m in (n + number, n))
    some = n[::40]
    f = [
        second_order_transfer((m + number) / 1800 + np.zeros(1), -m / 1800 + np.zeros(1), PaddleGeometry(depth, hinge))[
            0, 0
        ]
        for m in some
    ]
    return abs(total[number] / np.sum(1j * np.interp(n, some, f) * a1 * a2.conj() / depth) - 1)


for depth, paddle in ((0.6, {"kind": "piston"}), (5.0, {"kind": "flap", "hinge": 2.1})):
    flume = make_tank(depth=depth, wavemaker=paddle)
    jobs = [lambda n=order, tank=flume: generate_signal(tank, **SEA, duration=1800, order=n) for order in (1, 2)]
    plain, second = best_of(2, *jobs)
    off = check_a_line([job() for job in jobs], depth, paddle.get("hinge"))
    print(
        f"order 2 in {depth} m: {second:.2f} s {verdict(second, 5)}, {second / plain:.0f} × order 1; off by {off:.2%}"
    )

basin = make_tank(depth=1.0, width=19.2, length=20, wavemaker={"kind": "piston", "segments": 48})
spread = SEA | {"duration": 600, "spreading": 15, "direction": 10, "area": (8, 9.6, 3)}
jobs = [lambda how=how: generate_signal(basin, **spread, oblique=how) for how in ("snake", "disk")]
snake, disk = best_of(2, *jobs)
errors = [job().about["area_error"] for job in jobs]
assert errors[1] < errors[0] / 2
print(f"disk: {disk:.1f} s {verdict(disk, 20)}, {disk / snake:.1f} × the snake; errors {np.round(errors, 3)}")
