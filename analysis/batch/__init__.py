"""Running a campaign: analysing each changed run in a worker process, and writing the folder of results.

Start reading at `run_campaign` in `whole_campaign.py`.
"""
