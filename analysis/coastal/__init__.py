"""What only coastal structures have: overtopping, and the decay of waves through vegetation."""
