"""The window. It shows things and computes nothing: every number comes from the packages below it.

`window.py` is the monitor, and `review_window.py` the same window on files. `frame.py` has what they share. The tabs
share `session.py`, which has the tank, the device and the run. A tab that does long work has a controller, which does
that work on other threads through `jobs.py`.
"""
