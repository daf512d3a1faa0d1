"""What a model must get right besides the rms error in S, and what that asks of each sample.

An aim turns a model's S into deviations, holds what is allowed for each, and knows how strongly
each entry of S acts on them. The fit's weights follow from that.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from netgen.support.arrays import Complexes, Reals
from netgen.values.convert import cayley
from netgen.values.network import Network

PORT_IMPEDANCE = 1e-2  # at the 95th percentile
RELATIVE = 3e-2  # every entry, under --weight relative
SMALLEST_ENTRY = 1e-7  # −140 dB: relative weights end here
MANY_PORTS, LARGEST = 32, 9.5  # from this many ports on, no entry may be off by more times the aim
RAIL_OHMS = 2.0  # ports below this, as a geometric mean over the sweep, make a power rail
RAIL_OPEN = 1e3  # ohms: a rail above this is an open circuit to its users
RAIL = 1e-2  # every entry of Z, at the 95th percentile
WEAK_TRANSFER = (
    0.1  # a transfer impedance below this share of the ports' own is judged against that
)
# Least squares spreads the error, so the worst sample is this many times the typical one.
WORST_TO_RMS, PERCENTILE_TO_RMS = 3.0, 1.7
FINEST = 1e-9  # in S: no file's digits, and no passivity margin, support a finer demand
STRESS = 0.6, 3.0  # the most that one rebalancing changes a weight
NOISE_MARGIN = 6.0  # an aim is not pursued to less than this many times the data's scatter


@dataclass(frozen=True, eq=False)
class Aim:
    """A limit on some deviation.

    Attributes:
        name, limit: the quantity and its aim, in words.
        deviation: from the model's S (K, P, P) to sizes (K, …).
        allowed: the limit on each of them; infinite where there is none.
        pull: from those limits to the reciprocal of the error in S that each entry may have.
        slope: how large a unit error in every entry of S makes each deviation.
        percentile: the share of the deviations that must be within their limit.
        stress: a factor on the weights, for each deviation.
    """

    name: str
    limit: str
    deviation: Callable[[Complexes], Reals]
    allowed: Reals
    pull: Callable[[Reals], Reals]
    slope: Reals | float
    percentile: float = 100.0
    stress: Reals | float = 1.0

    def ratio(self, s: Complexes) -> float:
        """Return the deviation over its limit: the aim is met up to 1."""
        return _percentile(self._finite(s) / self.allowed, self.percentile)

    def worst_sample(self, s: Complexes) -> int:
        return int((self._finite(s) / self.allowed).reshape(len(s), -1).max(axis=1).argmax())

    def weight(self) -> Reals:
        """Return the reciprocal of the typical error in S that meets the aim, shape (K, P, P)."""
        return self.pull(self.allowed / self.stress) * (
            WORST_TO_RMS if self.percentile == 100 else PERCENTILE_TO_RMS
        )

    def within(self, error: Reals) -> Aim:
        """Return the aim eased so that it asks for no error in S below `error` (K,)."""
        least = error.reshape(-1, *[1] * (self.allowed.ndim - 1)) * self.slope
        return replace(self, allowed=np.maximum(self.allowed, least))

    def relaxed_to(self, s: Complexes) -> Aim:
        """Return the aim eased wherever this S, the best fit there is, has no room in it."""
        reached = running(self._finite(s), 7, np.max)
        room = 1.5 if self.percentile == 100 else 1.0
        return replace(self, allowed=np.maximum(self.allowed, room * reached))

    def stressed(self, s: Complexes, level: float) -> Aim:
        """Return the aim with more weight where this S is above `level` times the limit, and less
        where it is far below: Lawson's way from least squares to a limit on each sample."""
        ratios = running(self._finite(s) / self.allowed, 5, np.max)
        ratios *= self.ratio(s) / max(_percentile(ratios, self.percentile), 1e-300)
        level = max(level, 1e-300)
        return replace(self, stress=self.stress * np.clip(ratios / (0.7 * level), *STRESS))

    def _finite(self, s: Complexes) -> Reals:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.deviation(s), nan=0.0, posinf=1e30)


def _percentile(values: Reals, share: float) -> float:
    rank = min(int(np.ceil(share / 100 * (values.size - 1))), values.size - 1)
    return float(np.partition(values.ravel(), rank)[rank])


def running(values: Reals, width: int, reduce: Callable[..., Reals]) -> Reals:
    """Reduce each window of an odd width along the first axis."""
    padding = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    return reduce(sliding_window_view(np.pad(values, padding, "reflect"), width, axis=0), axis=-1)


def reflections(s: Complexes) -> Complexes:
    return np.einsum("kii->ki", s)


def impedance_error(s: Complexes, data: Complexes) -> Reals:
    """Return the relative error of the impedance into each port, the others matched; (K, P)."""
    got, wanted = reflections(s), reflections(data)
    return 2 * abs(got - wanted) / np.maximum(abs((1 - got) * (1 + wanted)), 1e-12)


def typical_impedance(network: Network) -> Reals:
    """Return the geometric mean over the sweep of each port's |Z| in ohms, shape (P,)."""
    own = reflections(network.s[network.frequency > 0])
    ratio = np.maximum(abs(1 + own), FINEST) / np.maximum(abs(1 - own), FINEST)
    return network.z0 * np.exp(np.log(ratio).mean(axis=0))


def port_impedance(network: Network, scale: float) -> Aim:
    data = network.s
    # The median leaves out the few samples at which a lossless port is exactly open or short.
    slope = running(2 / np.maximum(abs(1 - reflections(data) ** 2), FINEST), 9, np.median)

    def pull(allowed: Reals) -> Reals:
        own = np.sqrt(slope / allowed)
        return own[:, :, None] * own[:, None, :]

    allowed = _above_dc(network, np.full(slope.shape, scale * PORT_IMPEDANCE))
    return Aim(
        "port impedance",
        _percent(scale * PORT_IMPEDANCE),
        lambda s: impedance_error(s, data),
        allowed,
        pull,
        slope,
        95,
    )


def relative(network: Network, scale: float) -> Aim:
    data = network.s
    size = np.maximum(
        running(abs(data), 3, np.mean), SMALLEST_ENTRY
    )  # a null is not infinitely deep
    return Aim(
        "each entry",
        _percent(scale * RELATIVE),
        lambda s: abs(s - data),
        scale * RELATIVE * size,
        np.reciprocal,
        1.0,
    )


def impedance_matrix(network: Network, scale: float, highest: float) -> Aim | None:
    """Return the aim on every entry of Z up to `highest` ohms, or None where Z does not exist."""
    one = np.eye(network.ports)
    shrink = 1 - 1e-13  # keeps an open circuit at one sample from ending the whole solve
    z = cayley(-shrink * network.s)
    own = np.sqrt(abs(reflections(z)))
    if np.median(own) > 1 / np.sqrt(FINEST):
        return None
    size = np.maximum(abs(z), WEAK_TRANSFER * own[:, :, None] * own[:, None, :]) + FINEST
    lever = abs(one + z) ** 2 / 2  # dZ = ½(I + Z) dS (I + Z)

    slope = np.sqrt(lever.sum(axis=2)[:, :, None] * lever.sum(axis=1)[:, None, :])

    def pull(allowed: Reals) -> Reals:
        return np.sqrt(lever.swapaxes(1, 2) @ allowed**-2.0 @ lever.swapaxes(1, 2))

    allowed = _above_dc(network, scale * RAIL * size)
    allowed[(own**2 * network.z0).max(axis=1) > highest] = np.inf
    return Aim(
        "impedance",
        _percent(scale * RAIL),
        lambda s: abs(cayley(-shrink * s) - z),
        allowed,
        pull,
        slope,
        95,
    )


def largest_entry(network: Network, tol: float) -> Aim:
    """Return the aim on the worst entry, which an rms over many ports that hardly couple hides."""
    data, allowed = network.s, np.full((len(network.s), 1), LARGEST * tol)

    def deviation(s: Complexes) -> Reals:
        return abs(s - data).max(axis=(1, 2))[:, None]

    return Aim(
        "the worst entry",
        f"{LARGEST * tol:.2g}",
        deviation,
        allowed,
        lambda x: np.sqrt(network.ports / 8) / x[:, :, None],
        1.0,
    )


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %"


def _above_dc(network: Network, allowed: Reals) -> Reals:
    allowed[network.frequency == 0] = np.inf
    return allowed
