"""The packages that only some features need."""

from __future__ import annotations

import importlib
from typing import Any

from netgen.errors import NetgenError


def optional(module: str, package: str) -> Any:
    """Return the module, or refuse with the package that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise NetgenError(f"this needs {package}. Install it: pip install {package}") from None
