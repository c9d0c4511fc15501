"""Records and signals on their way in from files of any kind, and out to files for other programs."""
