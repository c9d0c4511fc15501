"""The tank file: its tables, reading and editing it, and the geometry of the flume. Nothing here handles samples."""
