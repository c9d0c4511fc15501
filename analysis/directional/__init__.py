"""The directions in which waves travel, from probes that differ in y as well as in x."""
