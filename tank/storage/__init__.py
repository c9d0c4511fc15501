"""Recording: blocks go to a journal, and the journal becomes an HDF5 run file."""
