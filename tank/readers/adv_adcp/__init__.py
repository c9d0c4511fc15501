"""Velocimeters and profilers, whose files say what each column is."""
