"""Where waves travel to, from probes that differ in y as well as x."""
