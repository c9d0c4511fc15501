"""Buoy files and seabed grids whose content is known."""

from pathlib import Path

import numpy as np

HEADER = "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  TIDE\n#yr  mo dy hr mn degT m/s\n"


def stamps(count, start="2020-01-01T00:00", minutes=60):
    """Return evenly spaced times, as NDBC writes them at the start of a row."""
    times = np.datetime64(start) + (minutes * np.arange(count)).astype("m8[m]")
    return [time.strftime("%Y %m %d %H %M") for time in times.tolist()]


def standard(hm0, tp, direction=270, wind=99, **timing):
    """Return the text of a standard meteorological file. A wind of 99 is missing. `timing` goes to `stamps`."""
    rows = np.transpose(np.broadcast_arrays(wind, hm0, tp, direction))
    lines = [
        f"{stamp} 999 {speed:4.1f} 99.0 {height:5.2f} {period:5.2f} 99.00 {degrees:3.0f} 9999.0 99.00\n"
        for stamp, (speed, height, period, degrees) in zip(stamps(len(rows), **timing), rows, strict=True)
    ]
    return HEADER + "".join(lines)


def spectral(frequency, rows, places=4):
    """Return the text of a historical spectral file, whose values have this many decimal places."""
    lines = ["#YY  MM DD hh mm " + " ".join(f"{band:.4f}".removeprefix("0") for band in frequency)]
    for stamp, row in zip(stamps(len(rows)), rows, strict=True):
        lines.append(" ".join([stamp, *(f"{value:.{places}f}" for value in row)]))
    return "\n".join(lines) + "\n"


def xyz(lat, lon, elevation):
    """Return a seabed grid as XYZ text. `elevation` is a function of the latitude and the longitude."""
    return "".join(f"{x:.6f} {y:.6f} {elevation(y, x):.3f}\n" for y in lat for x in lon)


def a_site(count=600):
    """Write far.txt, near.txt and bed.xyz.

    Swell from the west passes a buoy at 118° W. It is lower at a second buoy at 117.9° W, where the depth is 42 m.
    """
    random = np.random.default_rng(0)
    hm0 = random.uniform(1.5, 2.4, count)
    tp = random.uniform(10.1, 13.9, count)
    Path("far.txt").write_text(standard(hm0, tp, wind=4))
    Path("near.txt").write_text(standard(0.92 * hm0, tp, start="2020-01-01T00:16"))
    bed = xyz(np.linspace(32.9, 33.1, 11), np.linspace(-118.1, -117.8, 16), lambda _, x: -42 + 400 * (x + 117.9))
    Path("bed.xyz").write_text(bed)
