"""The waves that a moving paddle makes."""
