"""A list of tests that runs itself: checking it, going on where it stopped, and judging each run."""
