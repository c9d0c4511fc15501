"""The commands for the real sea that a test stands for."""
