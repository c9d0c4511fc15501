"""The numbers that a design needs: the statistics and peaks of any channel, loads on a wall, and run-up.

`statistics.py` is the entry for one channel. It reads the `samples.py` in blocks, finds their `levels.py` and
`events.py`, and takes its design values from `tails.py` and `fatigue.py`.
"""
