"""Runs of regular waves: when each wave and echo reaches each probe, which window to use, and the period."""
