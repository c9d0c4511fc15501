"""The tab that lists the runs of a folder."""
