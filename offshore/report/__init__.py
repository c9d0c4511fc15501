"""Which tables and figures the page of a site or of a rotor has. `analysis/report` lays them out."""
