"""What this folder holds is still to be said."""
