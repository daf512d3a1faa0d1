"""Testing a model for passivity, and making it passive.

The *gain* at a frequency is σ_max(S), or for Y and Z the negated least eigenvalue of the Hermitian
part. A stable model is passive if its gain nowhere exceeds the *limit*: 1 for S, 0 for Y and Z.
All frequencies here are angular and dimensionless, with the top of the data's band at ω = 1.

    check          the test, which uses one of two proofs: `hamiltonian` or `bounds`
    enforce        the least change that makes a model passive, by `cuts` and `splitting`
    tied           the same for a model that is to stay reciprocal term by term
    spare          extra poles, for a model that enforcement would spoil
    scan           the gain on a `grid` with its `peaks` refined, for all of the above

A model of an amplifier cannot be passive, and is held stable between resistors instead:

    active         the least change that keeps it within its `Envelope`
    terminated     the test, by the natural frequencies of the terminated model
"""
