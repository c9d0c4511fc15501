"""The manual's equations as pictures, since Qt's Markdown has no mathematics. matplotlib's mathtext draws them."""

import re

import numpy as np
from PySide6.QtGui import QColor, QImage

# The address of an equation's picture has this scheme. Its path is the LaTeX in hexadecimal, which nothing alters.
SCHEME = "equation"
# Code is matched too, so that a dollar sign within it is left alone.
_CODE_OR_EQUATION = re.compile(
    r"```.*?```|`[^`]*`|\$\$(?P<alone>.+?)\$\$|\$(?P<inline>[^\s$](?:[^$]*?[^\s$])?)\$", re.DOTALL
)
# Qt puts the middle of a picture about this far above the baseline, as a share of the font's size.
_MIDDLE_ABOVE_BASELINE = 0.13
_POINTS_PER_INCH = 72


def _as_picture(found: re.Match[str]) -> str:
    if not (found["alone"] or found["inline"]):
        return found[0]
    latex = " ".join((found["alone"] or found["inline"]).split())
    indent = ""
    if found["alone"]:
        latex = latex.replace(r"\frac", r"\dfrac")  # mathtext would draw a fraction as small as within a line.
        indent = 3 * "\N{EM SPACE}"
    return f"{indent}![equation]({SCHEME}:{latex.encode().hex()})"


def with_equations_as_pictures(markdown: str) -> str:
    """Return a page in which a link to a picture stands for each equation."""
    return _CODE_OR_EQUATION.sub(_as_picture, markdown)


def draw_equation(path: str, size: float, colour: QColor) -> QImage:
    """Return the picture at this path, for a font of a `size` in pixels. Centred on a line, it shares its baseline."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import MathTextParser

    latex = bytes.fromhex(path).decode()
    font = FontProperties(size=size, math_fontfamily="dejavusans")
    drawn = MathTextParser("agg").parse(f"${latex}$", dpi=_POINTS_PER_INCH, prop=font)
    ink = np.asarray(drawn.image)
    below_middle = drawn.depth + _MIDDLE_ABOVE_BASELINE * size
    above_middle = len(ink) - below_middle
    excess = round(above_middle - below_middle)
    opacity = np.pad(ink, ((max(-excess, 0), max(excess, 0)), (0, 0)))
    height, width = opacity.shape
    pixels = np.empty((height, width, 4), np.uint8)
    pixels[..., :3] = colour.red(), colour.green(), colour.blue()
    pixels[..., 3] = opacity
    return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()
