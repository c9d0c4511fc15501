"""What was measured, held against theory and against what physics allows."""
