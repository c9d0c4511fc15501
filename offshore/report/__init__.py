"""The tables, figures and pages of a site and of a rotor."""
