"""Waves and turbulence from below the surface: pressure sensors, velocimeters and profilers.

`run.py` is the entry. It cuts a deployment into windows, and hands each to `point_sensors.py` or to `profiler.py`.
"""
