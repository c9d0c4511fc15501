"""Values that follow from those that were measured. Each module here is found by itself, and has a `derive`."""
