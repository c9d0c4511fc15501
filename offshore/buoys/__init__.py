"""The files of wave buoys, as the National Data Buoy Center (NDBC) publishes them.

`ndbc.py` reads one file, `spectra.py` turns spectra into sea states, and `buoy.py` joins all files of one station.
"""
