"""The seabed around a site: its grid, and a cut through it."""
