"""The two ways in which a route can end without a candidate. Neither ends the build."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from netgen.errors import NetgenError

# What numpy raises for a singular matrix (LinAlgError is a ValueError), for numbers that are not
# finite, and for an array that has come out empty or far too large.
NUMERICAL_FAILURES = (ValueError, ArithmeticError, IndexError, MemoryError)


class RouteDeclinedError(Exception):
    """A route that the user has asked for cannot serve this data. Its text is the warning."""


@contextmanager
def losing_on_failure() -> Iterator[None]:
    """Abandon the work inside if its numerics break down, and carry on after it.

    Data can make any matrix singular, and another route usually copes with it. A NetgenError is a
    refusal of the user's data or choices, so it passes. To see what was abandoned, and where, set
    the logger ``netgen`` to the level DEBUG.
    """
    try:
        yield
    except NetgenError:
        raise
    except NUMERICAL_FAILURES:
        import logging

        logging.getLogger("netgen").debug("a step of the search has failed", exc_info=True)
