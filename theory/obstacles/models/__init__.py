"""Transmission models. Each file has `predict(case)`, which gives a Prediction, or None for a shape not its own."""
