"""A device at work: its stream of samples, recording a run, and playing, stopping and parking the paddle."""
