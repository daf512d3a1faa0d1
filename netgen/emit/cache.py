"""The compiled form of the built-in templates, kept from one run to the next."""

from __future__ import annotations

from contextlib import suppress

import jinja2
from jinja2.bccache import Bucket

from netgen.version import __version__


class _Cache(jinja2.FileSystemBytecodeCache):
    """Jinja2's private folder among the temporary files. No fault of it may fail a build."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # a damaged file can raise whatever unpickling can
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def template_cache(dialect: str) -> jinja2.BytecodeCache | None:
    """Return the cache, whose entries Jinja2 checks against each template's text."""
    with suppress(OSError, RuntimeError):  # there is no folder that only this user can write to
        return _Cache(pattern=f"netgen-{__version__}-{jinja2.__version__}-{dialect}-%s.cache")
    return None
