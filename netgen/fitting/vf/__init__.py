"""Vector fitting with common poles and an automatic order.

The model is H(s) = Σₘ Rₘ/(s − pₘ) + D + sE, where all entries of H share the poles pₘ. Frequencies
are dimensionless, with the top of the band at ω = 1. An array of poles holds the real ones and the
upper one of each conjugate pair. The *order* counts both poles of a pair.

From the outside in:

- `rounds` searches for the order, and is the entry point.
- `trial` makes the fit of one order, and estimates its error on new samples.
- `entries` turns the P² entries into a few responses, and fits the final residues.
- `moving` repeats the iteration, in windows if there are many poles.
- `iteration` is one step of the textbook algorithm.
- `poles` places new poles.
- `needles` widens the poles that would peak unseen between two samples.
"""
