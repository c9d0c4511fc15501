"""Commands that measure runs."""
