"""Which swells reach a site, how often, and which tests in the tank stand for them.

`study.py` runs the steps in order. `swell.py` chooses records of a buoy, and `near_buoy.py` looks for them at a second
buoy. `seabed_grid.py` and `seabed_cut.py` give the depths on the way in. `cases.py` makes the list of tests.
"""
