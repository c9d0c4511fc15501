"""Active absorption: filters that feed gauges back to a paddle, their design, and their proof in time."""
