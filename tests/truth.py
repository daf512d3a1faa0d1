"""Analysis that shares no code with the package: of circuits, of state spaces and of terms."""

import numpy as np

PASSIVE = 1 + 1e-9  # the largest gain that counts as rounding


def _has_current(element):
    return element[0] == "L" or (element[0] == "R" and 0 <= element[2] < 1e-3)


def _refined(matrix, sources):
    """Solve, and again for the residual: the rows of a very sharp resonance differ by 1e18."""
    volts = np.linalg.solve(matrix, sources)
    for _ in range(2):
        volts += np.linalg.solve(matrix, sources - matrix @ volts)
    return volts


def solve(elements, pins, hertz, z0=50.0):
    """Return S (K, P, P) by modified nodal analysis, each pin against node 0.

    An element is (kind, nodes, value), of kind R, L, C, G, or K between the inductors with these
    two numbers. Inductors and small resistors get a current of their own, so 0 Hz and 0 Ω work.
    """
    ends = [node for kind, nodes, *_ in elements if kind != "K" for node in nodes]
    index = {node: k for k, node in enumerate(dict.fromkeys(["0", *pins, *ends]))}
    size = len(index) + sum(map(_has_current, elements))
    g, c, coils, row = np.zeros((size, size)), np.zeros((size, size)), [], len(index)
    for kind, nodes, value, *_ in elements:
        if kind == "K":
            i, j = (coils[k] for k in nodes)
            c[i, j] = c[j, i] = -value * np.sqrt(c[i, i] * c[j, j])
            continue
        at = [index[node] for node in nodes]
        if _has_current((kind, nodes, value)):
            g[at, row] = g[row, at] = 1, -1
            (c if kind == "L" else g)[row, row] = -value
            coils += [row] * (kind == "L")
            row += 1
        else:
            entry = np.array([[1, -1], [-1, 1]]) * (1 / value if kind == "R" else value)
            np.add.at(c if kind == "C" else g, np.ix_(at[:2], at[-2:]), entry)
    drive = np.eye(size - 1, len(pins)) / np.sqrt(z0)
    g, c = g[1:, 1:] + drive @ drive.T, c[1:, 1:]
    volts = [_refined(g + 2j * np.pi * f * c, drive) for f in np.atleast_1d(hertz)]
    return 2 * drive.T @ np.array(volts) - np.eye(len(pins))


def written(result, hertz, z0=None):
    """Return S of a build's circuit, from its elements alone."""
    z0 = result.report.z0 if z0 is None else z0
    return solve(result.circuit.elements, result.circuit.pins, hertz, z0)


def response(model, hertz):
    """Return C(sI − A)⁻¹B + D + sE, block by block."""
    s = 2j * np.pi * np.asarray(hertz, float)[:, None, None]
    value, first = model.d + s * model.e, 0
    for block in model.blocks:
        at, first = slice(first, first + len(block)), first + len(block)
        value += model.c[:, at] @ np.linalg.solve(s * np.eye(len(block)) - block, model.b[None, at])
    return value


def as_s(matrices, domain, z0=50.0):
    """Return S of Y in siemens, or of Z in ohms."""
    if domain == "s":
        return matrices
    one, sign = np.eye(matrices.shape[-1]), 1 if domain == "y" else -1
    root = np.sqrt(z0 * one.diagonal())
    plain = matrices * np.outer(root, root) ** sign
    return sign * np.linalg.solve(one + plain, one - plain)


def scattering(model, hertz):
    return as_s(response(model, hertz), model.domain, model.z0)


def impedance(s, z0=50.0):
    one = np.eye(s.shape[-1])
    return z0 * np.linalg.solve(one - s, one + s)


def through_impedance(s, z0=50.0):
    """Return 1/Y₁₁, whose parts are a component's reactance and loss."""
    one = np.eye(s.shape[-1])
    return z0 / np.linalg.solve(one + s, one - s)[:, 0, 0]


def port_error(got, wanted):
    """Return the 95th percentile of the relative error of the impedance into each port."""
    got, wanted = np.einsum("kii->ki", got), np.einsum("kii->ki", wanted)
    scale = np.maximum(abs((1 - got) * (1 + wanted)), 1e-12)
    return np.percentile(2 * abs(got - wanted) / scale, 95)


def path_errors(got, wanted, floor=1e-3, method="linear"):
    """Return each transmission's error over its local size, (P, P) with 0 on the diagonal.

    The size is the rms over 2 % of the sweep, or the floor. The worst 5 % of samples are excused.
    """
    half = len(wanted) // 100
    near = (wanted[max(k - half, 0) : k + half + 1] for k in range(len(wanted)))
    size = np.array([np.sqrt(np.mean(abs(one) ** 2, axis=0)) for one in near])
    errors = np.percentile(abs(got - wanted) / np.maximum(size, floor), 95, axis=0, method=method)
    return errors * (1 - np.eye(len(errors)))


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


def gains(s):
    return np.linalg.svd(s, compute_uv=False)[:, 0]


def dense_grid(poles, points=1500):
    """Return angular frequencies from 0 to far above the poles, with a cluster around each."""
    poles = np.unique(poles[poles.imag >= 0]) if len(poles) else np.array([-1 + 0j])
    near = poles.imag[:, None] + poles.real[:, None] * np.tan(np.linspace(-1.5, 1.5, 41))
    wide = np.geomspace(abs(poles).min() / 1e3, abs(poles).max() * 1e3, points)
    return np.unique(np.concatenate([[0], wide, abs(near).ravel()]))


def highest(function, grid):
    """Return a function's maximum: on the grid, then ever closer around its highest peaks."""
    values = function(grid)
    inner = 1 + np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
    inner, best = inner[np.argsort(-values[inner])[:12]], values.max()
    low, high = grid[inner - 1], grid[inner + 1]
    for _ in range(4 * bool(len(inner))):
        fine = np.linspace(low, high, 11).T
        values = function(fine.ravel()).reshape(fine.shape)
        top, step = fine[np.arange(len(fine)), values.argmax(axis=1)], (high - low) / 10
        low, high, best = np.maximum(top - step, 0), top + step, max(best, values.max())
    return best


def poles_of(model):
    return np.concatenate([np.zeros(0, complex), *map(np.linalg.eigvals, model.blocks)])


def peak_gain(model):
    """Return the largest singular value of a model's S at any frequency."""
    hertz = dense_grid(poles_of(model)) / (2 * np.pi)
    return highest(lambda at: gains(scattering(model, at)), hertz)


def assert_passive(result):
    model = result.model
    assert np.all(poles_of(model).real < 0)
    assert np.linalg.eigvalsh(model.e).min() >= -1e-12 * abs(model.e).max()
    if model.domain == "s":
        assert peak_gain(model) <= PASSIVE
    else:  # beside a sharp pole Y or Z is too large to convert accurately
        hertz = dense_grid(poles_of(model), 300) / (2 * np.pi)
        assert highest(lambda at: gains(written(result, at)), hertz) <= PASSIVE
    assert result.report.passive


def summed(modes, omega):
    """Return the sum of rank-one terms at each angular frequency, shape (K, P, P)."""
    s = 1j * np.asarray(omega, float)[:, None, None]
    value = modes.d + s * modes.e
    for pole, c, b in zip(modes.poles, modes.c, modes.b, strict=True):
        value += np.outer(c, b) / (s - pole)
        if pole.imag:
            value += np.outer(c, b).conj() / (s - pole.conjugate())
    return value


def assert_warns_only_of_noise(report, noise):
    """Clean data gets no warning. Noisy data misses no check, and a warning names its noise."""
    if not noise:
        assert not report.warnings
    assert all(grade.status != "missed" for grade in report.scorecard)
    assert all("the data is limited by its noise" in line for line in report.warnings)
