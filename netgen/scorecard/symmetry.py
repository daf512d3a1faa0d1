"""The symmetries that a model can share with its data, each of which makes its circuit smaller.

They are reciprocity, groups of ports that are not coupled to each other, and mirror symmetries. A
mirror exchanges ports in pairs and leaves S as it is. The sums of those pairs (the even modes) are
then not coupled to their differences (the odd modes), so a group falls into two.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netgen.numerics.mixing import Pairs, mixed_matrices, sum_and_difference
from netgen.numerics.port_groups import port_groups
from netgen.support.arrays import Complexes, Indices, Mask, Reals

MOST_TRIES = 20_000  # exchanges of two ports, in the search for one mirror: enough for 200 ports
PROBES = 24  # a mirror is sought on at most this many samples, and then confirmed on all


@dataclass(frozen=True, eq=False)
class Structure:
    """The symmetries of a model. It is a model of Mᵀ·H·M, where H is the matrix between the ports.

    Attributes:
        mirrors: an orthogonal matrix (P, P) of sums and differences of ports, one in each column.
        coupled: (P, P), the entries between modes that the model has. The others are zero.
        reciprocal: whether the model is symmetric.
        rotation: an orthogonal matrix that turns those within each coupled group, if `alignment`
            has chosen one. It serves the weights alone, and does not show in the circuit.
    """

    mirrors: Reals
    coupled: Mask
    reciprocal: bool = False
    rotation: Reals | None = None

    @staticmethod
    def trivial(ports: int) -> Structure:
        """Return the structure of a model without any symmetry."""
        return Structure(np.eye(ports), np.ones((ports, ports), bool))

    @property
    def mixing(self) -> Reals:
        """The orthogonal matrix M (P, P), whose columns are the modes."""
        return self.mirrors if self.rotation is None else self.mirrors @ self.rotation

    @property
    def mixed(self) -> bool:
        """Whether any mode consists of more than one port."""
        return bool(np.count_nonzero(self.mixing) > len(self.mixing))

    def imposed(self, values: Complexes) -> Complexes:
        """Return the nearest matrices (K, P, P) with this structure, in its modes."""
        if self.reciprocal:
            values = (values + values.swapaxes(1, 2)) / 2
        if self.mixed:
            values = mixed_matrices(values, self.mixing)
        return values * self.coupled


def find_structure(values: Complexes, weight: Reals, error: float, reciprocal: bool) -> Structure:
    """Return the finest structure that changes the values by no more than this weighted `error`.

    The ports are first split into uncoupled groups. Then each group is searched for a mirror, which
    is kept if it splits the group, and the new groups are searched in their turn.

    `values` and `weight` are (K, P, P), and `error` is a norm over all of their entries. A mode
    mixes entries of different weights, so a mirror must hold under the largest weight of each
    sample. `reciprocal` is passed on to the result.
    """
    ports = values.shape[1]
    mixing = np.eye(ports)
    groups = _uncoupled_groups(values * weight, error)
    in_modes = values * weight.max(axis=(1, 2), keepdims=True)
    pending = list(groups)
    while pending:
        group = pending.pop()
        pairs = _find_mirror(in_modes, group, error)
        if not pairs:
            continue
        even_and_odd = sum_and_difference(ports, pairs)
        in_new_modes = mixed_matrices(in_modes, even_and_odd)
        new_groups = _uncoupled_groups(in_new_modes, error)
        if len(new_groups) > len(groups):
            mixing = mixing @ even_and_odd
            in_modes = in_new_modes
            groups = new_groups
            pending += [new_group for new_group in new_groups if new_group[0] in group]

    coupled = np.zeros((ports, ports), bool)
    for group in groups:
        coupled[group[:, None], group] = True
    return Structure(mixing, coupled, reciprocal)


def _uncoupled_groups(values: Complexes, error: float) -> list[Indices]:
    """Return the groups of ports that remain once the weakest entries are dropped.

    Entries of the weighted `values` (K, P, P) are dropped for as long as their norm is within
    `error`.
    """
    energy = (abs(values) ** 2).sum(axis=0)
    weakest_first = np.argsort(energy, axis=None, kind="stable")
    affordable = np.cumsum(energy.ravel()[weakest_first]) <= error**2
    dropped = np.zeros(energy.size, bool)
    dropped[weakest_first[affordable]] = True
    return port_groups(~dropped.reshape(energy.shape))


def _find_mirror(values: Complexes, group: Indices, error: float) -> Pairs:
    """Return the pairs of ports that a mirror of this group exchanges, or none."""
    stride = 1 + len(values) // PROBES
    probes = values[::stride][:, group[:, None], group]
    tries = iter(range(MOST_TRIES))
    mirrors = _mirrors(probes, list(range(len(group))), (), error, tries)
    pairs = next(mirrors, ())
    return tuple((group[i], group[j]) for i, j in pairs)


def _mirrors(
    values: Complexes, unplaced: list[int], pairs: Pairs, error: float, tries: Iterator[int]
) -> Iterator[Pairs]:
    """Yield the mirrors of the matrices (K, P, P) that complete these `pairs`, by backtracking.

    The first `unplaced` port is tried with each other one as its image, and last as its own. A
    choice stands if the rows of the port and its image agree to within `error`, in the columns
    whose images are known. All levels of the recursion draw on the same `tries`, and the search
    ends when those run out.
    """
    if not unplaced:
        yield pairs
        return
    port, *others = unplaced
    placed = [k for k in range(values.shape[1]) if k not in unplaced]
    partner = dict(pairs) | {j: i for i, j in pairs}
    placed_images = [partner.get(k, k) for k in placed]
    for image, _ in zip([*others, port], tries, strict=False):
        row = values[:, port, [*placed, port, image]]
        mirrored_row = values[:, image, [*placed_images, image, port]]
        if abs(row - mirrored_row).max() < error:
            extended = pairs if image == port else (*pairs, (port, image))
            remaining = [k for k in others if k != image]
            yield from _mirrors(values, remaining, extended, error, tries)
