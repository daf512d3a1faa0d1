"""What the user gives for a family, checked: its parameter, its values, its files, its options."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from netgen.errors import NetgenError
from netgen.family.spline import splines
from netgen.formats.datasets import Setting
from netgen.formats.read import Variation
from netgen.formats.units import ratio_of
from netgen.options import Options
from netgen.report.verdict import counted
from netgen.support.files import PathLike, is_saved_model
from netgen.support.units import exactly, spice_number, spice_surprises
from netgen.values.network import Network

MOST_NETWORKS = 24  # every formula in the netlist has a term for each
MOST_LISTED_VARIABLES = 24  # of a file's, in an error message
# Two values count as the same if they differ by less than this share of both the range and their
# own size. A spline would have no digits left between them.
LEAST_RELATIVE_STEP = 1e-4
FAMILY_OPTIONS = "tol", "weight", "differential", "pins", "noise", "dialect", "name", "strict"

Reader = Callable[[PathLike], list[Variation]]


@dataclass(frozen=True)
class FamilyInputs:
    """The networks of a family, at rising values of its parameter.

    Attributes:
        parameter: its name.
        values: rising.
        networks: one for each value.
        unit: of the values, where the files give them with one.
        warnings: about how the values were read.
    """

    parameter: str
    values: tuple[float, ...]
    networks: tuple[Network, ...]
    unit: str = ""
    warnings: tuple[str, ...] = ()


def family_of(
    sources: Sequence[PathLike | Network], name: str, values: Any, read: Reader
) -> FamilyInputs:
    """Return the networks in the order of their values, or refuse what is no family.

    Args:
        sources: networks, and files of one or several networks.
        name: of the parameter.
        values: one for each network, as numbers or in SPICE's notation. For None, the files must
            give a variable of that name.
        read: returns the networks in a file.
    """
    _check_count(len(sources))
    if values is None:
        networks, settings = _networks_and_settings(sources, name, read)
        as_written = [setting.value for setting in settings]
        unit = settings[0].unit if settings else ""
        numbers = _in_unit(unit, settings, networks, name)
    elif isinstance(values, Iterable) and not isinstance(values, str):
        as_written = list(values)
        unit = ""
        numbers = [spice_number(value) for value in as_written]
        networks = _networks(sources, read)
    else:
        raise NetgenError(f"the values cannot be {values!r}. Give a list of numbers.")

    _check_one_value_each(networks, numbers, name)
    _check_same_ports(networks)
    order = sorted(range(len(numbers)), key=lambda k: numbers[k])
    sorted_values = tuple(numbers[k] for k in order)
    sorted_networks = tuple(networks[k] for k in order)
    _check_distinct(sorted_values, sorted_networks, name)
    splines(np.array(sorted_values))  # refuses values that no spline can follow

    # The values are usually written alike, so one warning about their notation is enough.
    warnings = [warning for value in as_written for warning in spice_surprises(value)]
    return FamilyInputs(name, sorted_values, sorted_networks, unit, tuple(warnings[:1]))


def _networks(sources: Sequence[PathLike | Network], read: Reader) -> list[Network]:
    """Return all networks of the sources, in their order."""
    networks = []
    for source in sources:
        if isinstance(source, Network):
            networks.append(source)
        else:
            networks += [variation.network() for variation in _variations(source, read)]
    return networks


def _networks_and_settings(
    sources: Sequence[PathLike | Network], name: str, read: Reader
) -> tuple[list[Network], list[Setting]]:
    """Return all networks of the sources, and for each its file's value of the parameter."""
    networks: list[Network] = []
    settings: list[Setting] = []
    for source in sources:
        if isinstance(source, Network):
            raise NetgenError(f"a Network does not hold its value of {name}. Give the values.")
        variations = _variations(source, read)
        settings += _settings_of(name, variations, source)
        networks += [variation.network() for variation in variations]
    return networks, settings


def _variations(path: PathLike, read: Reader) -> list[Variation]:
    if is_saved_model(path):
        raise NetgenError(
            "a family is built from data, not from saved models. Give the data files.", path
        )
    variations = read(path)
    _check_count(len(variations), path)
    return variations


def _as_parameter(variable: str) -> str:
    """Return the name that chooses a variable: ``e2`` for ``$e2``, ``dc_bias`` for DC Bias."""
    return re.sub(r"[\W_]+", "_", variable).strip("_").lower()


def _settings_of(name: str, variations: list[Variation], path: PathLike) -> list[Setting]:
    """Return the file's value of a variable, for each of its networks."""
    wanted = _as_parameter(name)
    tables = [
        {_as_parameter(variable): setting for variable, setting in variation.settings.items()}
        for variation in variations
    ]
    if not all(wanted in table for table in tables):
        cause = f"the file gives no value of {name}"
        variables = sorted({variable for table in tables for variable in table})
        listed = ", ".join(variables[:MOST_LISTED_VARIABLES])
        if listed:
            cause += f", only of {listed}"
        raise NetgenError(f"{cause}. Give the values, like --parameter {name}=1,2,3.", path)

    settings = [table[wanted] for table in tables]
    value_repeats = len(set(settings)) < len(settings)
    networks_all_differ = len({tuple(table.values()) for table in tables}) == len(tables)
    if value_repeats and networks_all_differ:
        cause = f"the file sweeps more than {name}, and a family has one parameter."
        raise NetgenError(f"{cause} Export a sweep of that alone.", path)
    return settings


def _in_unit(unit: str, settings: list[Setting], networks: list[Network], name: str) -> list[float]:
    """Return the files' values as numbers of one unit."""
    numbers = []
    for setting, network in zip(settings, networks, strict=True):
        ratio = ratio_of(setting.unit, unit)
        if ratio is None:
            units = " and ".join(repr(text) if text else "no unit" for text in (unit, setting.unit))
            cause = f"the values of {name} have different units: {units}."
            raise NetgenError(f"{cause} Give them, like --parameter {name}=1,2,3.", network.source)
        number = spice_number(setting.value, network.source)
        if ratio != 1:
            # Fifteen digits drop the product's rounding error, which the report would print.
            number = float(f"{number * ratio:.15g}")
        numbers.append(number)
    return numbers


def _check_count(count: int, source: PathLike = "") -> None:
    if count > MOST_NETWORKS:
        cause = f"there are {count} networks, and a family can have {MOST_NETWORKS}."
        raise NetgenError(f"{cause} Leave some out, or split the range.", source)


def _check_one_value_each(networks: Sequence[Network], values: Sequence[float], name: str) -> None:
    """Refuse too many networks, too few, or another number of values."""
    _check_count(len(networks))
    if len(values) != len(networks):
        cause = f"there are {len(values)} values of {name} for {len(networks)} networks."
        raise NetgenError(f"{cause} Give one for each, in their order.")
    if len(networks) < 2:
        raise NetgenError("a family needs two networks or more. Give a file for each value.")


def _check_same_ports(networks: Sequence[Network]) -> None:
    """Refuse a network whose ports differ from the first one's in number or in order."""
    first = networks[0]
    first_name = first.source or "the first"
    for network in networks:
        if network.ports != first.ports:
            count = counted(network.ports, "port")
            cause = f"this has {count}, and {first_name} has {first.ports}."
            raise NetgenError(f"{cause} A family needs the same ports in all.", network.source)
        if network.names != first.names and sorted(network.names) == sorted(first.names):
            cause = f"the ports are named in another order than in {first_name}."
            raise NetgenError(f"{cause} Export them in the same order.", network.source)


def _check_distinct(values: Sequence[float], networks: Sequence[Network], name: str) -> None:
    """Refuse rising values of which two are the same, or nearly."""
    whole_range = values[-1] - values[0]
    for (previous, value), network in zip(pairwise(values), networks[1:], strict=True):
        # Values that span decades are close at the low end, but not beside their own size.
        size = min(whole_range, abs(value)) if value else whole_range
        if value - previous <= LEAST_RELATIVE_STEP * size:
            cause = f"{name}={exactly(value)} is given twice"
            if value != previous:
                cause += ", or nearly"
            raise NetgenError(f"{cause}. Give each network a value of its own.", network.source)


def check_options(options: Options) -> None:
    """Refuse any option that is set and does not apply to a family."""
    name = options.first_set(FAMILY_OPTIONS)
    if name:
        refuse_flag(name)


def refuse_flag(name: str) -> None:
    """Raise the error for an option that does not apply to a family."""
    raise NetgenError(f"--{name.replace('_', '-')} does not apply to --parameter. Leave it out.")
