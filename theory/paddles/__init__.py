"""Wavemaker theory: the waves that a moving paddle makes, and the motion that makes a wanted wave.

A complex amplitude multiplies exp(-iωt). A paddle is a piston, or a flap whose `hinge` is that far above the bed.
"""
