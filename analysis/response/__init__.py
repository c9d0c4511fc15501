"""Forces, motions and power of a model, given the incident wave. Nothing here knows how that wave was found."""
