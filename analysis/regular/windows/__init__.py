"""When each wave and echo reaches each probe, and so which samples of a regular run to use."""
