"""The monitor window. It shows things and computes nothing: every number comes from the packages below it.

`window.py` puts the tabs together, and `session.py` has the device and the run that they share. A tab that does long
work has a controller, which does that work on other threads through `jobs.py`.
"""
