"""The numerical foundations: rational models, their least squares, and their gains.

Everything here works on dimensionless arrays, with the top of the band at ω = 1. Read `modes`
first, which defines the model and the words for its parts, then `samples`, `basis` and `leastsq`.

The model
    modes                 a rational matrix as a sum of rank-one terms
    reciprocal            tied terms, which are reciprocal each by itself
    realise               to and from residue matrices and state spaces
    sparsify              the same response with fewer couplings
    domains               between S, Y and Z, and to other references
    stability             where poles may lie
    port_groups, mixing   uncoupled groups of ports; sums and differences of ports
    resolvent             the response of a block-diagonal state space
    ideal_lines           the response of a model whose inner ports are joined by ideal lines

Least squares
    samples               the weighted objective
    basis, multipole      partial fractions on a grid; the same, quickly, for many poles
    leastsq               the best c, d and e for given poles and b
    grams, factors        its normal equations, and their Cholesky factors
    cutting               windows of neighbouring poles, for long models
    conjugate_gradients   joins the solutions of those windows
    tiedfit               the same least squares for a model that is to stay tied
    tangent               derivatives with respect to all parameters, poles included
    levenberg             the damping of Gauss–Newton steps, for any nonlinear least squares

Passivity
    gain                  singular values, and the directions in which they pass a limit
    loops                 the loop gains of an active network between resistors
    envelope              the limits on those and on its gain, which take the place of passivity
    nnls                  the least change that satisfies linear inequalities
    riccati               the Riccati equation of a passive model, and its spectral factor

Between the samples
    interpolation         local polynomials and rational functions, each with its uncertainty
    delay_spectrum        the same for sums of delays

Kernels
    linalg, chebyshev, zeros

The letters in the shapes of arrays are
    P  ports
    K  frequencies
    M  terms, or poles with each conjugate pair listed once
    N  real functions of a basis: one for a real pole, and two for a pair
    n  states of a model, counted likewise, or the unknowns of a linear system

Matrices over frequency are (K, P, P) where numpy's linear algebra works on them, and (P, P, K) in
least squares, where each entry is a vector of samples.
"""
