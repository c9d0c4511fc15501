"""Everything that people read: the tables, figures and pages of a run, a comparison, a calibration and a campaign.

In `analysis/`, only this folder imports matplotlib and Jinja2.
"""
