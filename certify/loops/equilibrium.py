"""From matrices to loops that can rest at the source exactly."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dgebal
from scipy.sparse.csgraph import connected_components

from certify.certificate import Array, Loop, Mode
from certify.exact.arithmetic import exact

ROUNDING = 1e-13
"""A residual this small, relative to the balanced matrices, is taken for rounding error."""
OFFSET = 1e-9
"""A loop that rests further from the source than this share of its place has no integrator."""


class LoopError(ValueError):
    """A loop to which the theorem does not apply."""


def state_scales(modes: Sequence[Mode]) -> Array:
    """Powers of two s such that the states η / s are of like size."""
    system = np.zeros((len(modes[0].A) + 1,) * 2)
    for mode in modes:
        system[:-1, :-1] += abs(mode.A)
        system[:-1, -1] += abs(mode.B).sum(axis=1)
        system[-1, :-1] += abs(mode.C).sum(axis=0)
    np.fill_diagonal(system, 0.0)
    # Balancing passes over a state that nothing drives or nothing reads, so those are set here.
    balanced, _, _, scales, _ = dgebal(np.asarray_chkfinite(system), scale=1, permute=0)
    driven, read = balanced.sum(axis=1), balanced.sum(axis=0)
    both = (driven > 0) & (read > 0)
    for state in np.flatnonzero((driven > 0) != (read > 0)):
        typical = np.median(driven[both]) if both.any() else 1.0
        ratio = driven[state] / typical if driven[state] else typical / read[state]
        scales[state] *= 2.0 ** np.round(np.log2(ratio))
    return np.asarray(scales[:-1] / scales[-1])


def transformed(mode: Mode, T: Array, inverse: Array) -> Mode:
    """The same mode in the coordinates z, where η = T z."""
    taps = None if mode.taps is None else mode.taps @ T
    feeds, gust = (None if M is None else inverse @ M for M in (mode.feeds, mode.gust))
    return Mode(inverse @ mode.A @ T, inverse @ mode.B, mode.C @ T, taps, feeds, gust)


def make_loop(name: str, modes: Sequence[Mode], guess: Array | None = None) -> Loop:
    """Find the state in which all modes rest at a given y, trying `guess` first.

    If rounding has spoilt the integrator, the loop is rewritten in coordinates in which it is
    exact. Such a loop must also pass `check_integrator`.
    """
    if len({mode.B.shape for mode in modes}) > 1:
        raise LoopError("the modes differ in their number of states or axes; give them the same")
    if guess is not None and _rests(modes, guess):
        return Loop(name, tuple(modes), guess)
    scales, balanced, E = _balanced_rest(modes)
    tidy = np.where(abs(E) > ROUNDING * abs(E).max(), E, 0.0) * scales[:, None]
    tidy = np.vectorize(lambda entry: float(f"{entry:.12g}"))(tidy)
    if _rests(modes, tidy):
        return Loop(name, tuple(modes), tidy)

    n, d = E.shape
    others = np.sort(qr(E.T, pivoting=True)[2][d:])
    T = np.hstack([E, np.eye(n)[:, others]])
    rewritten = [transformed(mode, T, np.linalg.inv(T)) for mode in balanced]
    for mode in rewritten:
        mode.A[:, :d] = 0.0
        mode.C[:, :d] = np.eye(d)
    return Loop(name, tuple(rewritten), np.eye(n, d))


def check_integrator(modes: Sequence[Mode], m: float) -> None:
    """Refuse a slow pole that is small beside the fastest ones, but not beside the field's pull."""
    for mode in _balanced(modes)[1]:
        try:
            reached = mode.C @ np.linalg.solve(mode.A + m * mode.B @ mode.C, m * mode.B)
        except np.linalg.LinAlgError:
            raise LoopError(_no_integrator(mode)) from None
        if not abs(reached - np.eye(len(reached))).max() <= OFFSET:
            raise LoopError(_no_integrator(mode))


def _balanced(modes: Sequence[Mode]) -> tuple[Array, list[Mode]]:
    scales = state_scales(modes)
    return scales, [transformed(mode, np.diag(scales), np.diag(1 / scales)) for mode in modes]


def _balanced_rest(modes: Sequence[Mode]) -> tuple[Array, list[Mode], Array]:
    scales, balanced = _balanced(modes)
    E = _equilibrium(balanced)
    if E is None:
        raise LoopError(_why_restless(balanced))
    return scales, balanced, E


def rest_state(modes: Sequence[Mode]) -> Array:
    """The state at rest at y = I, up to rounding, in the modes' own coordinates."""
    scales, _, E = _balanced_rest(modes)
    return np.asarray(E * scales[:, None])


def _rests(modes: Sequence[Mode], E: Array) -> bool:
    identity = exact(np.eye(E.shape[1]))
    return all(
        (exact(mode.A) @ exact(E)).is_zero() and (exact(mode.C) @ exact(E) - identity).is_zero()
        for mode in modes
    )


def _equilibrium(modes: Sequence[Mode]) -> Array | None:
    """E with A E = 0 and C E = I in every mode, up to rounding."""
    n, d = modes[0].B.shape
    size = float(max(abs(mode.C).max() for mode in modes)) or 1.0
    rows = np.vstack(
        [part for mode in modes for part in (mode.A / (abs(mode.A).max() or 1.0), mode.C / size)]
    )
    wanted = np.vstack([np.zeros((n, d)), np.eye(d)] * len(modes))
    E = np.linalg.lstsq(rows, wanted, rcond=None)[0]
    E += np.linalg.lstsq(rows, wanted - rows @ E, rcond=None)[0]
    residual = abs(rows @ E - wanted).max()
    return E / size if residual <= min(ROUNDING * abs(E).max(), 1e-9) else None


def _no_integrator(mode: Mode) -> str:
    slowest = abs(np.linalg.eigvals(mode.A)).min()
    return (
        "the loop has no integrator on every output, so it cannot come to rest at the source (its "
        f"pole nearest zero has size {slowest:.3g}); add the integrator, or give the matrices with "
        "all their digits"
    )


def _why_restless(modes: Sequence[Mode]) -> str:
    for mode in modes:
        if _equilibrium([mode]) is None:
            return _no_integrator(mode)
    return (
        "the modes have no common equilibrium, so a switch would push the vehicle off the source; "
        "write them in the same state coordinates"
    )


def independent_axes(loop: Loop) -> list[Loop]:
    """Split a loop whose axes do not touch one another; a coupled loop comes back whole."""
    n, d = loop.equilibrium.shape
    if d == 1:
        return [loop]
    links = sum(
        abs(np.block([[mode.A, mode.B], [mode.C, np.zeros((d, d))]])) for mode in loop.modes
    )
    count, labels = connected_components(np.asarray(links) > 0, directed=False)
    if count == 1 or len(set(labels[n:])) < count:
        return [loop]
    parts = []
    for label in dict.fromkeys(labels[n:]):
        states, axes = np.flatnonzero(labels[:n] == label), np.flatnonzero(labels[n:] == label)
        pick, keep = np.eye(n)[:, states], np.eye(d)[:, axes]
        modes = tuple(
            Mode(pick.T @ mode.A @ pick, pick.T @ mode.B @ keep, keep.T @ mode.C @ pick)
            for mode in loop.modes
        )
        name = f"{loop.name} {'+'.join(str(axis + 1) for axis in axes)}"
        parts.append(Loop(name, modes, pick.T @ loop.equilibrium @ keep))
    return parts


def distinct(loops: Sequence[Loop]) -> tuple[Loop, ...]:
    """Identical loops reduce to one without loss."""
    first: dict[tuple[bytes, ...], Loop] = {}
    for loop in loops:
        matrices = [M for mode in loop.modes for M in (mode.A, mode.B, mode.C)]
        first.setdefault(tuple(M.tobytes() for M in [*matrices, loop.equilibrium]), loop)
    return tuple(first.values())


def closed_poles(mode: Mode, gains: Array | Sequence[complex]) -> np.ndarray:
    """The poles under u = k y: one row for each gain k."""
    return np.linalg.eigvals(mode.A + np.multiply.outer(gains, mode.B @ mode.C))


def climbs_the_field(loops: Sequence[Loop], m: float) -> bool:
    """Whether some loop that is unstable at curvature m is stable with its sign reversed."""
    return any(
        (growth := closed_poles(mode, [m, -m, 1e-3 * m, -1e-3 * m]).real.max(axis=1))[0] > 0
        and (growth[1] < 0 or growth[3] < 0 < growth[2])
        for loop in loops
        for mode in loop.modes
    )
