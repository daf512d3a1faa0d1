"""Files, units, threads, the clock and optional imports."""
