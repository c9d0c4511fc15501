"""A section of any outline, fixed or floating, by a panel method in two dimensions. Time runs as exp(-i w t)."""
