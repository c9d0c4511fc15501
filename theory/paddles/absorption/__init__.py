"""Active absorption, in which digital filters feed wave gauges back to the paddle.

`loop.py` gives the reflection and the stability of any such filters. `design.py` finds the best ones, with the help of
`cone_solver.py`. `closed_flume.py` tests them by an independent simulation in time.
"""
