"""The cutting of a long model into windows of neighbouring poles.

Poles that are far apart in frequency hardly interact. So whatever costs the cube of the order
(relocating poles, least squares, balancing) is done window by window, at a cost that is linear in
the order. Each of those stages chooses its own number of windows, and all cut them here.
"""

from __future__ import annotations

import numpy as np

from netgen.support.arrays import Complexes, Indices


def cut_into_windows(
    poles: Complexes, count: int, overlap: float = 0.0, shifted: bool = False
) -> list[Indices]:
    """Return the indices of the poles in each window, all in order of rising frequency.

    Args:
        poles: (M,), the real ones and one of each conjugate pair.
        count: the number of windows, which get equal shares of the states.
        overlap: how far a window reaches into each neighbour, as a share of its own width.
        shifted: move all seams by half a window, which adds a window of half the width at one end
            and leaves one at the other. A second pass then sees what straddled a seam in the first.

    No window is empty, so a model with very few poles may get fewer than `count`.
    """
    if len(poles) == 0:
        return []
    rising = np.lexsort((-poles.real, poles.imag))
    if count <= 1:
        return [rising]
    states_so_far = np.cumsum(1 + (poles.imag[rising] > 0))
    position = count * (states_so_far - 1 / 2) / states_so_far[-1]  # in widths of a window
    starts = np.arange(count + 1) - 1 / 2 if shifted else np.arange(count)
    inside = [(start - overlap <= position) & (position < start + 1 + overlap) for start in starts]
    return [rising[chosen] for chosen in inside if chosen.any()]
