"""Putting the samples of a table on an even time axis. `axis.py` calls the other modules in turn."""
