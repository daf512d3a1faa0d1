"""The choice of the reference impedances at which the data is fitted.

At 50 Ω a port of 5 mΩ has its reflection within 2e-4 of −1, and all that matters of it lies in the
last digits. At a reference near its own impedance the same port has an S of ordinary size.
"""

from __future__ import annotations

import numpy as np

from netgen.scorecard.rails import typical_impedance
from netgen.scorecard.uncertainty import asymmetry
from netgen.support.arrays import Reals
from netgen.values.network import Network

FAR_MISMATCH = 12.0  # from this ratio of impedances on, S is so near ±1 that it hides the port's
LARGEST_MOVE = 1e5  # the factor by which a reference may move at most: from 50 Ω to half a milliohm


def working_reference(network: Network, weight: Reals) -> Reals:
    """Return the references (P,) in ohms for fitting the data under these weights (K, P, P).

    A port keeps the data's reference unless its typical impedance is over FAR_MISMATCH times higher
    or lower, and the median weight of its reflection exceeds the least weight of any entry at any
    sample. Then the reference moves towards that impedance, and is rounded to a power of ten.

    A move magnifies some of the data's errors by the same factor. So it goes no further than the
    weights ask for, and only as far as those errors stay within the tolerance.
    """
    above_dc = network.frequency > 0
    ports = np.arange(network.ports)
    reflection_weight = weight[above_dc][:, ports, ports]
    reflection_error = asymmetry(network.s)[above_dc][:, ports, ports]

    # How many times more accurate than the least weighted entry each reflection must be.
    demand = np.median(reflection_weight, axis=0) / weight.min()
    # The share of the tolerance that the data's own errors take up.
    error_share = np.median(reflection_weight * reflection_error, axis=0)
    tolerable_move = 1 / np.clip(error_share, 1 / LARGEST_MOVE, 1)
    furthest = np.minimum(FAR_MISMATCH * demand, tolerable_move)

    mismatch = typical_impedance(network.s[above_dc], network.z0) / network.z0
    move = np.clip(mismatch, 1 / furthest, furthest)
    worth_moving = (np.maximum(move, 1 / move) > FAR_MISMATCH) & (demand > 1)
    rounded = 10 ** np.round(np.log10(move * network.z0))
    return np.where(worth_moving, rounded, network.z0)
