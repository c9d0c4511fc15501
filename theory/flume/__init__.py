"""A fully nonlinear flume with a level bed: a piston or a flap at one end, and a beach or a wall at the other.

`grid.py` lays out the points, `paddle.py` has the flow that the paddle adds, and `equations.py` steps the free surface.
`run.py` plays a whole signal. The flume knows no friction and no structure, and it stops where a wave would break.
"""

from .grid import Resolution
from .run import Breaking, Crest, FlumeRun, run_flume

__all__ = ["Breaking", "Crest", "FlumeRun", "Resolution", "run_flume"]
