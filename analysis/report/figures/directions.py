"""The polar plots of a directional sea."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...results.directional import DirectionalResult
from ..tables.kinds import DIRECTIONAL_METHODS
from .style import BLUE, GREY, ORANGE, WIDTH


def direction_figure(directional: DirectionalResult) -> Figure:
    """The spectrum over frequency and direction, and each method's spreading over all frequencies."""
    figure = Figure(figsize=(WIDTH, 3.5))
    spectrum, spreading = figure.subplots(1, 2, subplot_kw={"projection": "polar"})
    angles, density = np.radians(directional.angles), 1e6 * directional.spectrum
    edges = np.append(angles, np.pi) - (angles[1] - angles[0]) / 2
    meshes = [
        spectrum.pcolormesh(edges, band, row[None], cmap="Blues", vmin=0, vmax=density.max(), rasterized=True)
        for band, row in zip(directional.bands, density, strict=True)
    ]
    figure.colorbar(meshes[0], ax=spectrum, shrink=0.7, label="S (mm²/Hz/degree)")
    spectrum.set(ylim=(0, directional.bands.max()), title="Bayesian spectrum")
    spectrum.yaxis.set_major_formatter("{x:g} Hz")
    for (name, estimate), colour in zip(directional.methods.items(), (GREY, ORANGE, BLUE), strict=True):
        closed = np.append(angles, np.pi), np.append(estimate.density, estimate.density[0])
        spreading.plot(*closed, color=colour, label=DIRECTIONAL_METHODS[name])
    spreading.set(title="fraction of the variance per degree")
    spreading.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, columnspacing=1, handlelength=1.2)
    for axes in (spectrum, spreading):
        axes.set_thetagrids(np.arange(0, 360, 45), [f"{a}°" for a in (0, 45, 90, 135, 180, -135, -90, -45)])
        axes.set_rlabel_position(directional.methods["bayesian"].direction + 160)
        low, high = axes.get_ylim()
        axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if 0 < tick < high])
        axes.grid(linewidth=0.4)
    return figure
