"""The waves that two free waves bind at the sum and at the difference of their frequencies (Sharma and Dean, 1981).

Free waves a_i cos(p_i) along one line have, to second order, the further elevation
sum over all i and j of a_i a_j (K+ cos(p_i + p_j) + K- cos(p_i - p_j)).
"""

import numpy as np

from ...plumbing import Floats

# K- of two equal waves is 0/0. It is the limit, to six digits, for waves that differ by this share.
_APART = 1e-6


def _kernel(k1: Floats, k2: Floats, sign: int, depth: float) -> Floats:
    deep1, deep2 = k1 * np.tanh(k1 * depth), k2 * np.tanh(k2 * depth)
    root1, root2, k2 = np.sqrt(deep1), sign * np.sqrt(deep2), sign * k2
    both, product = root1 + root2, k1 * k2 - deep1 * deep2
    forcing = both * (root2 * (k1**2 - deep1**2) + root1 * (k2**2 - deep2**2)) + 2 * both**2 * product
    potential = forcing / (both**2 - (k1 + k2) * np.tanh((k1 + k2) * depth))
    return ((potential - product) / (root1 * root2) + deep1 + deep2) / 4


def interaction_kernels(k: Floats, depth: float) -> tuple[Floats, Floats]:
    """K+ and K- (1/m) for every pair of these wavenumbers (rad/m), which are negative for waves towards falling x.

    A uniform current changes neither.
    """
    difference = _kernel(k[:, None], k * (1 + _APART), -1, depth)
    return _kernel(k[:, None], k, 1, depth), (difference + difference.T) / 2
