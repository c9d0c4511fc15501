"""Analysing each run of a campaign in a worker, unless its earlier result still holds."""
