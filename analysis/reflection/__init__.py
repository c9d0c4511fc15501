"""From separated waves to Kr, Kt and the energy loss, for every kind of run."""
