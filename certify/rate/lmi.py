"""The α-IQC rate LMI with Zames-Falb multipliers.

With p = u - m y and q = L y - u, and V = ξ'Xξ on the loop's and the filters' states, it asks for

    V' + 2 α V + 2 (H p'q - p'(h_causal * q) - q'(h_anticausal * p) + Popov + noise) < 0.

Then y converges at rate α for every field in S(m, L) (Datar, Hespe and Werner; docs/theory.md).
The solver sees balanced states, time in units of 1 / speed, and p and q in units of `width`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from certify.certificate import Array, FieldClass, Kernel, Loop, Mode, Multiplier, Proof
from certify.loops.equilibrium import transformed
from certify.loops.scaling import balance_closed, row_weights
from certify.rate.multipliers import Basis
from certify.solving.sdp import number, unknowns, value


class ScaledLoops:
    """Loops in the solver's units, with p as their input: z' = A z + B p."""

    def __init__(self, loops: Sequence[Loop], field: FieldClass) -> None:
        self.loops, self.field = tuple(loops), field
        self.frames = [balance_closed(loop, (field.m + field.L) / 2) for loop in loops]
        self.speed = float(np.exp(np.mean([np.log(frame.speed) for frame in self.frames])))
        self.width = max(field.L - field.m, 1e-3 * field.L)
        self.modes = [
            [
                transformed(
                    Mode(mode.A + field.m * mode.B @ mode.C, self.width * mode.B, mode.C),
                    frame.T,
                    frame.inverse / self.speed,
                )
                for mode in loop.modes
            ]
            for loop, frame in zip(loops, self.frames, strict=True)
        ]
        self.row_weights = [[row_weights(mode.A) for mode in modes] for modes in self.modes]


@dataclass(frozen=True)
class _Weights:
    H: Array
    chains: list[list[Array]]
    popov: list[Array]
    noise: list[Array]


class RateLmi:
    """The conditions for one rate and one basis, as expressions in the unknowns.

    Each of `strict` and `X` must be positive definite, and each of `signs` non-negative.
    `spare` are further numbers for the caller's own use.
    """

    def __init__(self, scaled: ScaledLoops, basis: Basis, rate: float, spare: int) -> None:
        self.scaled, self.basis, self.rate = scaled, basis, rate
        shapes = [loop.equilibrium.shape for loop in scaled.loops]
        noisy = scaled.field.noise > 0
        self.one, fresh = unknowns(
            [n + basis.order * d for n, d in shapes]
            + [1] * (spare + 1 + basis.order + 2 * basis.popov + noisy)
            + [chain.order - 1 for chain in basis.chains if basis.signed]
        )

        def take(count: int) -> list[Array]:
            return [fresh.pop(0) for _ in range(count)]

        self.X, self.spare = take(len(shapes)), take(spare)
        w = self.weights = _Weights(
            take(1)[0], [take(c.order) for c in basis.chains], take(2 * basis.popov), take(noisy)
        )
        taps = [weight for chain in w.chains for weight in chain]
        self.size = w.H + sum(w.popov + w.noise)
        self.signs = [w.H - sum(taps), *w.popov, *([] if basis.signed else taps)]
        self.strict = [
            -self._dissipation(mode, rows, X)
            for modes, weights, X in zip(scaled.modes, scaled.row_weights, self.X, strict=True)
            for mode, rows in zip(modes, weights, strict=True)
        ]
        if basis.signed:
            self.strict += [_positivity(chain, *take(1)) for chain in w.chains]

    def _filter_speeds(self, d: int) -> Array:
        speeds = [-c.pole + self.rate for c in self.basis.chains for _ in range(c.order * d)]
        return np.asarray(np.array(speeds) / self.scaled.speed)

    def _dissipation(self, mode: Mode, rows: Array, X: Array) -> Array:
        field, speed, width = self.scaled.field, self.scaled.speed, self.scaled.width
        w, alpha, spread = self.weights, self.rate / speed, (field.L - field.m) / width
        n, d = mode.B.shape
        speeds = self._filter_speeds(d)
        signals = block_diag(rows, np.diag(speeds**-0.5), np.eye(d * (1 + len(w.noise))))
        z, filters, p, e = np.split(signals, np.cumsum([n, len(speeds), d]))

        force = p + e * (math.sqrt(field.noise) * field.L / width) if w.noise else p
        z_slope = mode.A @ z + mode.B @ force
        y, y_slope = mode.C @ z, mode.C @ z_slope
        q = spread * y - p

        supply = w.H * (p.T @ q)
        slopes, row = [z_slope], 0
        for chain, weights in zip(self.basis.chains, w.chains, strict=True):
            source, partner = (q, p) if chain.side == "causal" else (p, q)
            for weight in weights:
                unit = math.sqrt(speeds[row])
                x = unit * filters[row : row + d]
                slopes.append((chain.pole / speed * (x - source) - 2 * alpha * x) / unit)
                supply -= weight * (partner.T @ x)
                source, row = x, row + d
        for weight, r in zip(w.popov, (p, q), strict=False):
            supply += weight * (r.T @ (spread * (y_slope + 2 * alpha * y) - alpha * r))
        for weight in w.noise:
            u = (field.m * y + width * p) / field.L
            supply += weight * (field.noise * u.T @ u - e.T @ e)

        state = np.vstack([z, filters])
        half = state.T @ X @ (np.vstack(slopes) + alpha * state) + supply
        return np.asarray(half + half.mT)

    def proof(self, solution: Array) -> Proof:
        """The solution in the user's own units, with the sign conditions made exact."""
        scaled, w = self.scaled, self.weights
        field, unit = scaled.field, scaled.speed / scaled.width**2

        def weight(unknown: Array, factor: float, signed: bool = False) -> float:
            found = number(unknown, solution) * factor
            return found if signed else max(found, 0.0)

        kernels = tuple(
            Kernel(c.side, c.pole, tuple(weight(tap, unit, self.basis.signed) for tap in taps))
            for c, taps in zip(self.basis.chains, w.chains, strict=True)
        )
        area = math.fsum(tap for kernel in kernels for tap in kernel.weights)
        on_p, on_q = [weight(term, scaled.width**-2) for term in w.popov] or [0.0, 0.0]
        noise = weight(w.noise[0], scaled.speed / (field.noise * field.L**2)) if w.noise else 0.0
        H = max(weight(w.H, unit), math.nextafter(area, math.inf))

        matrices = []
        for loop, frame, X in zip(scaled.loops, scaled.frames, self.X, strict=True):
            speeds = self._filter_speeds(loop.equilibrium.shape[1])
            back = block_diag(frame.inverse, np.diag(speeds**-0.5 / scaled.width))
            found = back.T @ value(X, solution) @ back
            matrices.append((found + found.T) / 2)
        return Proof(self.rate, Multiplier(H, kernels, (on_p, on_q), noise), tuple(matrices))


def _positivity(weights: list[Array], free: Array) -> Array:
    """The paper's positivity condition: definite only if Σ weights[k] t^k / k! > 0 for t >= 0.

    With v = (1, jω, (jω)², ...) and t = ω², v* (this) v is that polynomial, whatever `free` is.
    """
    basis = np.diag([math.sqrt(math.factorial(k)) for k in range(len(weights))])
    vanishing = basis[:-1].T @ free @ basis[1:]
    diagonal = np.concatenate(weights, axis=1) * np.eye(len(weights))
    return np.asarray(diagonal + vanishing + vanishing.mT)
