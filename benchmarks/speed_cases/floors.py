"""The floors that several cases share. Each is a plain library call, and none uses wavetank."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars
from matplotlib.figure import Figure
from scipy.fft import next_fast_len

from .registry import Floor

# A process that draws one line, at the size and the resolution of wavetank's figures.
_DRAW = """
from matplotlib.figure import Figure
figure = Figure((7.2, 4))
figure.subplots().plot(numpy.sin(numpy.arange(1000) / 20))
figure.savefig("floor.png", dpi=300)
"""
_SHOW = "import pyqtgraph\napp = pyqtgraph.mkQApp()\nplot = pyqtgraph.plot([0, 1])\napp.processEvents()\n"


def files_in(*patterns):
    return sorted(path for pattern in patterns for path in Path().glob(pattern) if path.is_file())


def process(*, reads="", draws=False, shows=False):
    """A whole process that imports numpy. It may read the CSV files of a pattern, draw a figure, or show a window."""
    words, script = ["starting Python with numpy"], "import numpy\n"
    if reads:
        words.append("reading with polars")
        script += f"import glob, polars\nfor name in glob.glob({reads!r}): polars.read_csv(name)\n"
    if draws:
        words.append("saving a plain figure")
        script += _DRAW
    if shows:
        words.append("showing a plain pyqtgraph window")
        script += _SHOW
    return Floor(", ".join(words), lambda: subprocess.run([sys.executable, "-c", script], check=True))


def transform(samples):
    size = next_fast_len(np.shape(samples)[-1], real=True)
    return Floor("numpy's FFT of the samples", lambda: np.fft.rfft(samples, size))


def water(seconds):
    return Floor("the real time of the water", seconds=seconds)


def reading_csv(pattern):
    return Floor("polars.read_csv", lambda: [polars.read_csv(path) for path in files_in(pattern)])


def reading_bytes(pattern):
    return Floor("reading the bytes", lambda: [path.read_bytes() for path in files_in(pattern)])


def reading_json(pattern):
    return Floor("json.loads of the files", lambda: [json.loads(path.read_bytes()) for path in files_in(pattern)])


def copying(pattern):
    """The files may be those that the job has written."""

    def copy():
        for number, path in enumerate(files_in(pattern)):
            with Path(f"copy-{number}").open("wb") as file:
                file.write(path.read_bytes())
                file.flush()
                os.fsync(file.fileno())

    return Floor("copying the bytes to the disk", copy)


def copying_table(name):
    return Floor("polars reading and writing the table", lambda: polars.read_csv(name).write_csv("copy.csv"))


def figures(count, *, saved=True):
    def draw():
        for _ in range(count):
            figure = Figure((7.2, 4))
            figure.subplots().plot(np.sin(np.arange(1000) / 20))
            if saved:
                figure.savefig(io.BytesIO(), format="png", dpi=300)
            else:
                figure.draw_without_rendering()

    return Floor(f"{'saving' if saved else 'laying out'} {count} plain matplotlib figure{'s' * (count > 1)}", draw)
