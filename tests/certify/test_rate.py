import control
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import tuner
from benchmarks.textbook import quadrotor
from certify.certificate import FieldClass, Mode
from certify.loops.equilibrium import make_loop
from certify.rate.multipliers import Choice
from certify.rate.prover import RateProblem
from certify.solving import sdp
from studies.results.paper import reference_rates
from tests.support import (
    BEST_KNOWN,
    UNLIKE_PAIR,
    candidate,
    decades,
    designs,
    rate,
    slowest,
    study,
    transfer,
)

NONMINIMUM = ([5.0, -5.0], [1.0, 1.0, 25.0, 0.0])


def passes_the_circle_criterion(axis, m, L):
    """With room to spare: closed at the middle curvature, the loop's gain is below 2 / (L - m)."""
    A = axis.A + (m + L) / 2 * axis.B @ axis.C
    s = 1j * np.geomspace(1e-5, 1e4, 2000)[:, None, None]
    gain = abs(axis.C @ np.linalg.solve(s * np.eye(len(A)) - A, axis.B)).max()
    return slowest(A) > 0 and gain * (L - m) / 2 < 0.99


def test_the_published_designs():
    assert rate() == pytest.approx(0.1407, abs=6e-4)
    assert 0.428 <= rate(design=BEST_KNOWN) <= 0.43
    assert rate(design=BEST_KNOWN, multiplier={"kind": "noncausal"}) == pytest.approx(
        0.202, abs=1e-3
    )


def test_the_ceiling_is_the_papers_curve_for_quadratic_fields():
    figure = reference_rates()["quadrotor"]
    for L, printed in zip(figure["L"], figure["printed"]["quadratic"], strict=True):
        ceiling = candidate(study(curvature=(1, L), design={"kd": 7.8125})).rate_problem.ceiling
        assert ceiling.rate == pytest.approx(printed, abs=1e-6)


def test_the_worst_curvature_may_lie_inside_the_range():
    """s³ + (1 + k) s² + (1 + k) s + 4.5 k is unstable just for k between 0.5 and 2."""
    result = tuner.certify(([-1, -1, -4.5], [1, 1, 1, 0]), (0.1, 10))
    scan = [-np.roots([1, 1 + k, 1 + k, 4.5 * k]).real.max() for k in np.linspace(0.1, 10, 3000)]
    assert min(scan[0], scan[-1]) > 0
    assert (result.status, result.rate) == ("unstable", None)
    assert result.ceiling == pytest.approx(min(scan), abs=1e-6)


@pytest.mark.parametrize("curvature", [(2.0, 2.0), (0.3, 50.0), (1e-3, 1e3)])
def test_gradient_flow_converges_at_the_least_curvature(curvature):
    found = rate(transfer([-1.0], [1.0, 0.0]), curvature)
    assert 0.999 * curvature[0] <= found < curvature[0]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_point_mass_in_a_known_field_decays_as_its_poles_say(dimensions):
    vehicle = {"model": "point-mass", "dimensions": dimensions}
    found = rate(vehicle, (3.0, 3.0), design={"kp": 1.0, "kd": 4.0})
    assert 0.999 < found < 1  # s² + 4 s + 3


@settings(max_examples=30)
@example(BEST_KNOWN, 1.0, 2.0)
@given(designs, decades(1e-3, 1e3), decades(1.0, 30.0))
def test_the_rate_never_exceeds_the_decay_on_any_quadratic_field(design, m, spread):
    own = candidate(study(curvature=(m, m * spread), design=design | {"kp": design["kp"] / m}))
    axis = own.axes["horizontal"][0]
    decay = min(slowest(axis.A + k * axis.B @ axis.C) for k in np.geomspace(m, m * spread, 200))
    assert own.rate_problem.ceiling.rate <= decay + 1e-7
    assert own.rate is None or 0 < own.rate <= own.rate_problem.ceiling.rate
    if own.rate is None:
        # The circle criterion, read off the frequency response, must not have promised a rate.
        assert not passes_the_circle_criterion(axis, m, m * spread)


@example(BEST_KNOWN | {"kp": 0.2}, 100.0)
@given(designs, decades(1e-3, 1e3))
def test_scaling_curvature_up_and_kp_down_changes_nothing(design, factor):
    plain = rate(curvature=(1, 5), design=design)
    scaled = rate(curvature=(factor, 5 * factor), design=design | {"kp": design["kp"] / factor})
    assert (scaled or 0) == pytest.approx(plain or 0, rel=2e-3)
    axis = candidate(study(design=design)).axes["horizontal"][0]
    assert plain or not passes_the_circle_criterion(axis, 1, 5)


@pytest.mark.parametrize("speed", [0.01, 100.0])
@pytest.mark.parametrize("name", ["paper-quadrotor", "paper-nonminimum-phase", "paper-lpv-damping"])
def test_a_faster_plant_has_a_rate_faster_by_as_much(name, speed):
    own = candidate(tuner.load_study(name).change({"curvature": [1.0, 2.0]}))
    modes = [
        {"vehicle": {"A": speed * mode.A, "B": speed * mode.B, "C": mode.C}}
        for mode in own.loops[0].modes
    ]
    scaled = rate({"model": "linear"}, (1, 2), modes=modes)
    assert scaled == pytest.approx(speed * own.rate, rel=0.01)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([None, 1.0, 1e4]))
def test_the_realisation_does_not_matter(seed, turned, hidden):
    rng = np.random.default_rng(seed)
    system = control.ss(control.tf(*NONMINIMUM))
    A, B, C = system.A, system.B, system.C
    if hidden:
        A = block_diag(A, -hidden, -2 * hidden)
        B, C = np.vstack([B, [[1.0], [0.0]]]), np.hstack([C, [[0.0, 1.0]]])
    T = np.linalg.qr(rng.normal(size=A.shape))[0] if turned else np.eye(len(A))
    scales = rng.permutation(np.geomspace(1e-6, 1e6, len(A)))
    T, inverse = T * scales, T.T / scales[:, None]
    found = rate({"model": "linear", "A": inverse @ A @ T, "B": inverse @ B, "C": C @ T}, (1, 2))
    assert found == pytest.approx(0.1616, rel=0.01)


def test_a_slow_hidden_mode_bounds_the_rate():
    A, B, C = np.diag([0.0, -0.1]), [[-1.0], [0.0]], [[1.0, 0.0]]
    assert 0.099 < tuner.certify((A, B, C), (1, 2)).rate < 0.1


def test_a_model_of_thirty_states():
    lags = np.geomspace(2.0, 200.0, 29)
    A = np.diag([0.0, *-lags])
    A[0, 1:] = 1 / 29
    B, C = -np.append(0.0, lags)[:, None], np.eye(1, 30)
    decay = min(slowest(A + k * B @ C) for k in (0.2, 2.0))
    assert 0.95 * decay < rate({"model": "linear", "A": A, "B": B, "C": C}, (0.2, 2.0)) < decay


def test_the_full_size_lmi_agrees_with_that_of_one_axis():
    """The 16 states of the quadrotor that the baseline builds for itself."""
    choice, field = Choice("noncausal"), FieldClass(1.0, 3.0)
    A, B, C = quadrotor(1.5625, 7.8125)
    whole = RateProblem([make_loop("whole", [Mode(A, B, C)])], field, choice, sdp.Solver())
    one = rate(curvature=(1, 3), design={"kd": 7.8125}, multiplier={"kind": "noncausal"})
    assert whole.prove().rate == pytest.approx(one, rel=1e-3)


@pytest.mark.parametrize("kind", ["circle", "noncausal", "auto"])
def test_the_cvxpy_route_agrees_with_the_direct_one(kind):
    tables = {"curvature": (1, 2), "design": {"kd": 7.8125}, "multiplier": {"kind": kind}}
    assert rate(**tables, solver={"route": "cvxpy"}) == pytest.approx(rate(**tables), rel=1e-3)


def test_a_higher_order_is_no_worse_and_uses_signed_weights():
    lpv = tuner.load_study("paper-lpv-damping").change({"curvature": [1, 3], "kind": "noncausal"})
    found = [candidate(lpv.change({"order": order})) for order in range(1, 6)]
    rates = [own.rate for own in found]
    assert np.all(np.diff(rates) > -1e-3) and rates[-1] > rates[0] + 0.05
    assert min(min(kernel.weights) for kernel in found[-1].proof.multiplier.kernels) < 0


class Panic(BaseException):
    pass


def panic(program, solver):
    raise Panic


@pytest.mark.parametrize(
    "answer",
    [
        panic,
        lambda program, solver: 1 / 0,
        lambda program, solver: None,
        lambda program, solver: "solved",
        lambda program, solver: [1.0],
        lambda program, solver: np.full(len(program.objective) - 1, np.nan),
        lambda program, solver: np.zeros(len(program.objective) - 1),
        lambda program, solver: np.ones(len(program.objective) - 1),
        lambda program, solver: np.random.default_rng(0).random(len(program.objective) - 1) * 1e90,
    ],
)
@pytest.mark.parametrize("name", ["payload", "paper-flock"])
def test_a_solver_that_fails_or_talks_nonsense_proves_nothing(monkeypatch, name, answer):
    monkeypatch.setattr(sdp, "_direct", answer)
    result = tuner.certify(name)
    assert (result.status, result.rate, result.settling_time) == ("unproven", None, None)
    assert result.flocking is None or result.flocking.min_kd is None


def test_unlike_vehicles_share_one_multiplier():
    alone = [rate(transfer(*loop), (1, 3)) for loop in UNLIKE_PAIR]
    assert alone == pytest.approx([0.171, 0.195], abs=2e-3)
    fleet = [{"vehicle": transfer(*loop)} for loop in UNLIKE_PAIR]
    together = candidate(study({}, (1, 3), fleet=fleet))
    assert together.rate_problem.ceiling.rate == pytest.approx(0.0476, abs=2e-4)
    assert 0 < together.rate <= 0.0476
    gentler = candidate(study({}, (1, 2), fleet=fleet))
    assert gentler.rate == pytest.approx(gentler.rate_problem.ceiling.rate, rel=1e-3)


def test_unlike_axes_of_one_model_share_one_multiplier():
    both = control.append(*(control.ss(control.tf(*loop)) for loop in UNLIKE_PAIR))
    assert 0 < tuner.certify(both, (1, 3)).rate <= 0.0476


def test_a_fleet_of_identical_vehicles_has_the_rate_of_one():
    assert rate(fleet=[{"name": "a"}, {"name": "b"}, {"name": "c"}]) == rate()


def test_noise_lowers_the_rate():
    rates = [
        rate(design={"kd": 31.25}, field={"curvature": (1, 10), "gradient_noise": noise})
        for noise in (0.0, 0.1, 0.3, 0.5)
    ]
    assert rates[0] == rate(design={"kd": 31.25})
    assert np.all(np.diff(rates) < 0)
    assert rates[2] == pytest.approx(0.0371, abs=1e-4)


def test_noisy_gradient_flow_slows_by_the_noise():
    result = tuner.certify(([-1], [1, 0]), (2, 5), gradient_noise=0.25)
    assert 1.498 < result.rate < 1.5


def test_modes_that_are_stable_alone_are_not_certified_if_switching_diverges():
    spins = [np.array([[-0.1, 1], [-10, -0.1]]), np.array([[-0.1, 10], [-1, -0.1]])]
    vehicle = {"model": "linear", "B": [[-1.0], [0], [0]], "C": [[1.0, 0, 0]]}
    modes = [{"vehicle": {"A": block_diag(0.0, spin)}} for spin in spins]
    assert all(rate(vehicle, (1, 2), modes=[mode]) for mode in modes)
    assert tuner.certify(study(vehicle, (1, 2), modes=modes)).status == "unproven"
