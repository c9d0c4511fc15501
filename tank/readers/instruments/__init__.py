"""Readers for field instruments: velocimeters (ADV), current profilers (ADCP) and wave recorders."""
