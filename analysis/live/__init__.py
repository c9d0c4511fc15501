"""What the window shows during the day: the last seconds of the signal, each probe's health, and the runs so far."""
