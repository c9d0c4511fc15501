"""A probe as the analysis sees it: its trace, its place among the other probes, and the statistics of its waves."""
