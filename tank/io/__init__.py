"""Input and output: reading any file as a Record, exporting records, and the files of signals, filters and tests."""
