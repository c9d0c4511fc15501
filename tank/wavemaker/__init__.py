"""The wavemaker's signal: how it is made from the requested waves, corrected, checked and played safely.

`synthesis/` computes a signal. `playback/` has the checks and motions that keep a real paddle safe.
"""
