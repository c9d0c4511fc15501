"""Storing a run. Samples go to a journal during the run, and afterwards the journal becomes an HDF5 run file."""
