"""Draw the figures of the manual's pages of methods. Run it from the top of the repository.

    python -m figures [--out FOLDER] [NAME ...]

The records are built by `tests/synthetic.py`, and every result in a figure is wavetank's own. A figure's name begins
with the name of its page.
"""

import argparse
import io
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from wavetank.analysis.report.figures.style import draw_in_style, house_style

from . import models, probes, seas, theory

FIGURES = probes.FIGURES | seas.FIGURES | models.FIGURES | theory.FIGURES
FOLDER = Path(__file__).parents[1] / "docs" / "methods" / "figures"
# The pictures are installed with wavetank, so they are kept small.
DOTS_PER_INCH = 150
COLOURS = 256


def write_picture(draw: Callable[[], Figure], path: Path) -> None:
    """Draw a figure in the style of the reports, and save it as a PNG with a palette."""
    figure = draw_in_style(draw)
    content = io.BytesIO()
    with house_style():
        figure.savefig(content, format="png", dpi=DOTS_PER_INCH)
    picture = Image.open(content).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m figures", description="Draw the figures of the pages of methods.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all of them: {', '.join(FIGURES)}")
    parser.add_argument("--out", type=Path, default=FOLDER, metavar="FOLDER", help="by default the manual's own")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(FIGURES):
        parser.error(f"There is no figure named {', '.join(sorted(unknown))}. --help lists the names.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or FIGURES:
        write_picture(FIGURES[name], arguments.out / f"{name}.png")


main()
