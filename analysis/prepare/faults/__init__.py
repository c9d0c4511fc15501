"""What goes wrong with probes: finding it, mending what is short, and leaving out what cannot be trusted."""
