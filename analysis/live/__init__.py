"""What the monitor shows of the last seconds of a stream."""
