"""A flume in software: a paddle, linear waves with all their reflections, and probes as imperfect as real ones.

`flume.py` is the driver. The wave at the `paddle` passes through the flume's frequency `response` to give the `surface`
at each probe, which the `probes` turn into volts. The wave that reaches a `wall` or a slope gives its pressures, its
`impacts` and its run-up. On request, the probes get their waves from the `nonlinear` flume instead.
"""
