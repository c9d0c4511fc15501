"""Putting the samples of a Table on an even axis of time."""
