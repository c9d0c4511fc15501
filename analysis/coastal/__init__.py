"""What only coastal structures have: a basin's Kd, overtopping, and the decay along a canopy."""
