"""What the user gives for a family, checked: its parameter, its values, its files, its options."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

from netgen.errors import NetgenError
from netgen.formats.read import read_settings
from netgen.options import Options
from netgen.report.text import counted
from netgen.support.files import PathLike, is_saved_model
from netgen.support.units import spice_number
from netgen.values.network import Network

MOST_FILES = 24  # a formula has a term for each, and HSPICE reads 1,024 characters of a line
CLOSEST = 1e-4  # of the range: between values nearer than this a spline has no digits left
POSSIBLE = "tol", "weight", "differential", "pins", "noise", "dialect", "name", "strict"

Reader = Callable[[PathLike, int | None], Network]  # of a file's dataset, or its only network


def family_of(
    sources: Sequence[PathLike | Network], name: str, values: Any, read: Reader
) -> list[tuple[float, Network]]:
    """Return the networks at rising values: the given ones, or else the files' own."""
    _check_count(len(sources))
    if isinstance(values, str) or not isinstance(values, Iterable | None):
        raise NetgenError(f"the values cannot be {values!r}. Give a list of numbers.")
    given, found = None if values is None else list(map(spice_number, values)), []
    for one in sources:
        if not isinstance(one, Network):
            found += _networks_in(one, name, read, given is None)
        elif given is None:
            raise NetgenError(f"only a file can give its own values of {name}. Give the values.")
        else:
            found.append((math.nan, one))
    own = [value for value, _ in found]
    return _in_order([network for _, network in found], own if given is None else given, name)


def _networks_in(
    path: PathLike, name: str, read: Reader, need_values: bool
) -> list[tuple[float, Network]]:
    """Return each network of a file, with the file's value of the variable where that is needed."""
    if is_saved_model(path):
        raise NetgenError("a family is built from data, not from saved models. Give that.", path)
    settings = [{key.lower(): text for key, text in one.items()} for one in read_settings(path)]
    _check_count(len(settings), path)
    values = [math.nan] * len(settings)
    if need_values:
        if not all(name.lower() in one for one in settings):
            known = ", ".join(sorted({key for one in settings for key in one})[:MOST_FILES])
            cause = f"the file gives no value of {name}" + f", only of {known}" * bool(known)
            raise NetgenError(f"{cause}. Give the values, like --parameter {name}=1,2,3.", path)
        values = [spice_number(one[name.lower()], path) for one in settings]
        if len(set(values)) < len(values) == len({tuple(one.values()) for one in settings}):
            cause = f"the file sweeps more than {name}, and a family has one parameter."
            raise NetgenError(f"{cause} Export a sweep of that alone.", path)
    return [(x, read(path, k if values[1:] else None)) for k, x in enumerate(values, 1)]


def _check_count(count: int, source: PathLike = "") -> None:
    if count > MOST_FILES:
        cause = f"there are {count} networks, and a family can have {MOST_FILES}."
        raise NetgenError(f"{cause} Leave some out, or split the range.", source)


def _in_order(
    networks: Sequence[Network], values: Sequence[float], name: str
) -> list[tuple[float, Network]]:
    """Return the values with their networks, rising, or refuse what is no family."""
    _check_count(len(networks))
    if len(values) != len(networks):
        cause = f"there are {len(values)} values of {name} for {len(networks)} networks."
        raise NetgenError(f"{cause} Give one for each, in their order.")
    if len(networks) < 2:
        raise NetgenError("a family needs two networks or more. Give a file for each value.")
    first, its = networks[0], networks[0].source or "the first"
    for network in networks:
        if network.ports != first.ports:
            cause = f"this has {counted(network.ports, 'port')}, and {its} has {first.ports}."
            raise NetgenError(f"{cause} A family needs the same ports in all.", network.source)
        if network.names != first.names and sorted(network.names) == sorted(first.names):
            cause = f"the ports are named in another order than in {its}."
            raise NetgenError(f"{cause} Export them in the same order.", network.source)
    family = sorted(zip(values, networks, strict=True), key=lambda each: each[0])
    for (before, _), (value, network) in pairwise(family):
        if value - before <= CLOSEST * min(max(values) - min(values), abs(value) or math.inf):
            cause = f"{name}={value:g} is given twice" + ", or nearly" * (value != before)
            raise NetgenError(f"{cause}. Give each network a value of its own.", network.source)
    return family


def check_options(options: Options) -> None:
    if name := options.first_set(POSSIBLE):
        refuse_flag(name)


def refuse_flag(name: str) -> None:
    raise NetgenError(f"--{name.replace('_', '-')} does not apply to --parameter. Leave it out.")
