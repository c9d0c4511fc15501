"""The tank file: its model, reading and editing it, and the geometry of the flume. It knows nothing of samples."""
