"""Which swells reach a site, how often, and which tank runs stand for them."""
