"""From the waves that are wanted to a signal for the paddle."""
