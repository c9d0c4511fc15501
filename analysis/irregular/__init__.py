"""Runs of irregular waves: the window and the frequency band of a sea, and its spectra."""
