"""Using a device: its stream of samples, recording a run, and playing, stopping and parking the paddle.

Start reading at `recording.py`. A `Stream` reads the driver on one thread, and a `Recorder` writes the journal on
another, so that neither a slow disk nor a frozen screen costs a sample.
"""
