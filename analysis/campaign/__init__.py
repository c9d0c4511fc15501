"""The data of a campaign: which runs it has, and what they give together as repeats and baselines.

The runs are analysed by `batch/`, and the tables and figures are made by `report/`.
"""
