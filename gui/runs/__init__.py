"""The tab of today's runs."""
