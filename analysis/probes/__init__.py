"""A probe as the analysis sees it: its trace, its place among the others, and the statistics of its waves."""
