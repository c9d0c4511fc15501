"""Computing a paddle signal from the requested waves. Start reading at `generate.py`.

The options (`options`) become sine components (`wave_trains`, `random_seas`). Each component is divided by the paddle's
transfer function, and the sum is ramped up and down (`motion`). The other files add second-order terms, long waves,
oblique waves in a basin, and a record as the target.

A signal is then corrected in rounds (`rounds`), by comparing a wave with the `wanted` one. In a `rehearsal`, that wave
comes from the nonlinear flume.
"""
