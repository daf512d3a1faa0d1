"""The choice of the combinations of ports in which the data is fitted.

The checks under load and on loss weigh directions, but least squares has one weight for each entry.
A direction that is spread over all ports therefore gives its weight to all entries. On a bare power
plane that is ruinous. Its common mode is the plane's capacitance, which S shows only in the seventh
digit, so every entry would have to be that accurate, and the fit would follow a solver's errors in
the spreading resistance. In a basis in which the common mode is one port, one entry gets that
weight, and the others only what they need.

The directions that need it are those in which the network is nearly open or nearly short, with
S near +1 or −1. They are eigenvectors of the real part of S.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netgen.numerics.port_groups import port_groups
from netgen.scorecard.card import Scorecard
from netgen.scorecard.view import View
from netgen.support.arrays import Reals

# A circuit keeps no zero couplings from a turned basis. So one is used only if it divides the
# geometric mean of the weights by this.
WORTHWHILE_RELIEF = 1.5


def aligned(view: View, card: Scorecard) -> View:
    """Return the view turned into the directions that the card weighs most, if that relieves it."""
    structure = view.structure
    groups = [group for group in port_groups(structure.coupled) if len(group) > 1]
    if view.domain != "s" or not groups or not card.weighs_directions:
        return view
    weight = view.weight_on_model(card)
    of_entries = view.weight_on_model(card.without(card.of_directions))
    if _geometric_mean(weight) < WORTHWHILE_RELIEF * _geometric_mean(of_entries):
        return view  # no basis can relieve more than the checks of directions add

    # The samples with the highest weights decide, so that the basis is most exact for them.
    rows = view.rows
    importance = weight.max(axis=(1, 2)) ** 2
    typical = rows.values[..., rows.measured].real @ (importance / importance.sum())
    rotation = np.eye(len(view.z0))
    for group in groups:
        block = np.ix_(group, group)
        rotation[block] = np.linalg.eigh(typical[block] + typical[block].T)[1]

    turned = replace(view, structure=replace(structure, rotation=rotation))
    relief = _geometric_mean(weight) / _geometric_mean(turned.weight_on_model(card))
    return turned if relief > WORTHWHILE_RELIEF else view


def _geometric_mean(values: Reals) -> float:
    return float(np.exp(np.log(values).mean()))
