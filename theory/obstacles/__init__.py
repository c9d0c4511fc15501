"""Reflection, transmission, diffraction and overtopping at an obstacle.

`obstacle.py` describes what stands in the flume. `predictions.py` asks every model in `models/` about it. The other
files hold the solvers and formulas that those models use.
"""
