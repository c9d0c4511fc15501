"""Files of other programs as Tables: a reader for each format, and one step that puts the samples on a time axis."""
