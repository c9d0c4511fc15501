"""A tidal rotor: its files, its loads at a site, and which inputs matter."""
