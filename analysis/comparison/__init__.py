"""One run beside another: a numerical model beside the tank, or two repeats of a test."""
