"""Crossings, spectra, filters, separation and uncertainty, on plain arrays. They know no tank file and no warning."""
