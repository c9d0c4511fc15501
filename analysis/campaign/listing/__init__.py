"""Which runs a campaign has, with their labels and their settings."""
