import pytest

from studies.results import paper


@pytest.mark.parametrize(
    ("example", "L"),
    [
        ("quadrotor", 1.0),
        ("quadrotor", 1.6),
        ("quadrotor", 3.0),
        ("quadrotor", 7.0),
        ("quadrotor", 9.0),
        ("nonminimum-phase", 1.5),
        ("nonminimum-phase", 2.0),
        ("lpv-damping", 3.0),
        ("lpv-damping", 9.0),
        ("two-mode-quadrotor", 3.0),
        ("two-mode-quadrotor", 5.0),
    ],
)
def test_a_sample_of_the_papers_figures(example, L):
    figure = paper.reference_rates()[example]
    index = figure["L"].index(L)
    points = {point.curve: point for point in paper.compare(example, index)}
    sound = {k: v for k, v in figure["printed"].items() if k.startswith(("ci", "ca", "anti"))}
    for curve, column in (sound | {"noncausal-1": figure["valid"]["noncausal-1"]}).items():
        wanted = column[index] if column[index] > 0 else 0.0
        assert (points[curve].ours or 0.0) == pytest.approx(wanted, abs=1e-3)
    assert not (points["auto"].ours or 0.0) < 0.99 * figure["valid"]["auto"][index]
    assert all(point.agrees in (True, None) for point in points.values())


def test_the_printed_noncausal_curve_is_not_matched():
    """It can be reached at this pole only by dropping the theorem's sign conditions."""
    assert paper.our_rate("lpv-damping", "noncausal-1", 1.0, 9.0) is None


def test_the_papers_flock_converges_with_enough_damping():
    outcomes = {kd: flight.outcome for kd, flight in paper.flock_flights().items()}
    assert outcomes == {
        1.0: "does not converge",
        2.0: "does not converge",
        4.0: "converges",
        5.0: "converges",
    }
