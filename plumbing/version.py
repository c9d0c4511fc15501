"""The release of wavetank, as it is written into results."""

VERSION = "0.1.0"
