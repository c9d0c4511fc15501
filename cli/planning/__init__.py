"""Commands for use before a test: theory, plans, wavemaker signals, and the real sea that a test stands for."""
