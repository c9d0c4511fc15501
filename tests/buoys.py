"""Buoy files and seabed grids with known content."""

from pathlib import Path

import numpy as np

HEADER = "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  TIDE\n#yr  mo dy hr mn degT m/s\n"


def stamps(count, start="2020-01-01T00:00", minutes=60):
    times = np.datetime64(start) + (minutes * np.arange(count)).astype("m8[m]")
    return [time.strftime("%Y %m %d %H %M") for time in times.tolist()]


def standard(hm0, tp, direction=270, wind=99, **timing):
    rows = np.transpose(np.broadcast_arrays(wind, hm0, tp, direction))
    return HEADER + "".join(
        f"{stamp} 999 {u:4.1f} 99.0 {h:5.2f} {t:5.2f} 99.00 {d:3.0f} 9999.0 99.00\n"
        for stamp, (u, h, t, d) in zip(stamps(len(rows), **timing), rows, strict=True)
    )


def spectral(frequency, rows, places=4):
    head = "#YY  MM DD hh mm " + " ".join(f"{f:.4f}"[1:] for f in frequency) + "\n"
    lines = (" ".join(f"{value:.{places}f}" for value in row) for row in rows)
    return head + "".join(f"{stamp} {line}\n" for stamp, line in zip(stamps(len(rows)), lines, strict=True))


def xyz(lat, lon, elevation):
    return "".join(f"{x:.6f} {y:.6f} {elevation(y, x):.3f}\n" for y in lat for x in lon)


def a_site(count=600):
    """Swell from the west passes a buoy at 118° W and, lower, another at 117.9° W, where the bed is 42 m down."""
    random = np.random.default_rng(0)
    hm0, tp = random.uniform(1.5, 2.4, count), random.uniform(10.1, 13.9, count)
    Path("far.txt").write_text(standard(hm0, tp, wind=4))
    Path("near.txt").write_text(standard(0.92 * hm0, tp, start="2020-01-01T00:16"))
    bed = xyz(np.linspace(32.9, 33.1, 11), np.linspace(-118.1, -117.8, 16), lambda _, x: -42 + 400 * (x + 117.9))
    Path("bed.xyz").write_text(bed)
