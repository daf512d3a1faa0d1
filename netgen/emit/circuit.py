"""From a model to the circuit that is written: its stamp, with the user's pins, noise and names."""

from __future__ import annotations

from collections.abc import Sequence

from netgen.emit.dialects import DIALECTS
from netgen.emit.names import with_port_names
from netgen.errors import NetgenError
from netgen.options import Options
from netgen.stamping.stamp import stamp
from netgen.values.circuit import Circuit
from netgen.values.model import Model


def circuit_of(model: Model, passive: bool, names: Sequence[str], options: Options) -> Circuit:
    """Return the model's elements. `names` are those of its ports, and may be empty strings."""
    if options.noise == "thermal":
        from netgen.stamping.noise import stamp_with_noise

        if not passive:
            cause = "this model is not passive, so its noise cannot be computed from its loss."
            raise NetgenError(f"{cause} Leave out --noise thermal.")
        circuit = stamp_with_noise(model.core, options.form, options.pins)
    else:
        circuit = stamp(model.core, options.form, options.pins)
    if model.delays:
        from netgen.stamping.lines import with_lines

        circuit = with_lines(circuit, model.delays)
    if options.noise in DIALECTS[options.dialect].silenced_for:
        from netgen.stamping.noise import silenced

        circuit = silenced(circuit)
    return with_port_names(circuit, names)
