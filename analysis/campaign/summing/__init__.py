"""What the runs of a campaign say together: conditions, baselines, tables and the page."""
