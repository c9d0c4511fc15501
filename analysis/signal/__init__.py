"""Signal processing on plain arrays: filters, spectra, zero crossings, and uncertainty. Nothing here knows the tank."""
