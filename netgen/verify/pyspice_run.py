"""The harness's child process: one circuit in PySpice's shared ngspice.

It reads ``job.json`` in the current folder, and writes each analysis's table to ``<n>.npy``.
What goes wrong is the last line on stderr.
"""

from __future__ import annotations

import ctypes.util
import json
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

NO_LIBRARY = 3  # exit code


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    spice = _shared_ngspice()
    # PySpice raises a NameError for any note from ngspice, so only the results can decide.
    with suppress(NameError):
        spice.load_circuit(job["deck"])
    notes = spice.stderr
    if "cannot recover" in notes:
        sys.exit(" ".join(notes.split()))
    for number, commands in enumerate(job["analyses"]):
        for command in ["destroy all", *commands]:
            with suppress(NameError):
                spice.exec_command(command)
        notes += " " + spice.stderr
        try:
            plot = spice.plot(None, spice.last_plot)
            # PySpice's own waveforms are in single precision.
            table = np.column_stack([plot[name]._data for name in job["vectors"]])
        except (NameError, KeyError, TypeError, RuntimeError):
            sys.exit(" ".join(notes.split()) or "it gave no reason.")
        np.save(f"{number}.npy", table)


def settings(library: str | None, windows: bool) -> dict[str, str]:
    """Return the environment in which PySpice finds ngspice's library and its own files."""
    found = {"NGSPICE_LIBRARY_PATH": library} if library else {}
    if library and windows:  # PySpice fails without it, unless it has installed the library itself
        found["SPICE_LIB_DIR"] = str(PureWindowsPath(library).parent.parent / "share" / "ngspice")
    return found


def _shared_ngspice() -> Any:
    logging.disable()
    library = os.environ.get("NGSPICE_LIBRARY_PATH") or ctypes.util.find_library("ngspice")
    for name, value in settings(library, sys.platform == "win32").items():
        os.environ.setdefault(name, value)
    # ngspice takes the first .spiceinit that it finds, so an empty one keeps the user's out.
    Path(".spiceinit").write_text("* empty\n")
    os.environ["SPICE_USERINIT_DIR"] = os.getcwd()
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    try:
        return NgSpiceShared.new_instance()
    except OSError:
        sys.exit(NO_LIBRARY)


if __name__ == "__main__":
    main()
