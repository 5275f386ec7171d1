import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.mutation import changed, mutated
from tests.support import BEST_KNOWN, study, verified

SWARM = {"topology": "path", "agents": 3, "informed": [2]}
STUDIES = {
    "rate": lambda: study(design=BEST_KNOWN),
    "swarm": lambda: study(
        {"model": "point-mass"}, field={"curvature": (1, 2), "gradient_noise": 0.1}, network=SWARM
    ),
    "flock": lambda: tuner.load_study("flock").change({"c1": 5.0, "c2": 0.1}),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    found = {}
    for name, make in STUDIES.items():
        folder = tmp_path_factory.mktemp(name)
        tuner.save(tuner.certify(make()), folder, report=False)
        found[name] = json.loads((folder / "certificate.json").read_text())
    return found


@pytest.mark.parametrize("name", STUDIES)
def test_a_certificate_as_written_is_valid(stored, tmp_path, name):
    result = verified(stored[name], tmp_path)
    assert result.valid and result.rate == stored[name]["rate"] and result.assumptions
    assert ("exp(-" in " ".join(result.claims)) == (name != "flock")


@pytest.mark.parametrize(
    ("name", "path", "change", "reason"),
    [
        ("rate", "rate", lambda x: x * 1.002, "LMI does not hold"),
        ("rate", "rate", lambda x: -x, "not positive"),
        ("rate", "X.0.0.0", lambda x: x * 1.01, "LMI does not hold"),
        ("rate", "X.0.0.1", lambda x: x * (1 + 1e-15), "not symmetric"),
        ("rate", "X", lambda x: (-np.array(x)).tolist(), "positive definite"),
        ("rate", "multiplier.kernels.0.weights.0", lambda x: -1e-300, "negative"),
        ("rate", "multiplier.kernels.0.pole", lambda x: -x, "negative pole"),
        ("rate", "multiplier.popov.1", lambda x: -1e-300, "negative"),
        ("rate", "multiplier.H", lambda x: x / 2, "exceeds H"),
        ("rate", "curvature.1", lambda x: x * 1.01, "LMI does not hold"),
        ("rate", "loops.0.equilibrium.0.0", lambda x: 2.0, "cannot rest"),
        ("rate", "loops.0.modes", lambda x: [], "empty"),
        ("rate", "envelope.kappa", lambda x: x * 0.998, "kappa"),
        ("rate", "envelope.settling_time", lambda x: x * 0.998, "settling time"),
        ("rate", "envelope.rate", lambda x: x * 1.01, "LMI does not hold"),
        ("rate", "envelope.tolerance", lambda x: 0.5, "tolerance is not that of its study"),
        ("rate", "study.design.kd", lambda x: x * (1 + 1e-6), "not those of its design"),
        ("rate", "study.design.q_angle", lambda x: x * 1.001, "not those of its design"),
        ("rate", "study.vehicle", lambda x: x | {"delay": 0.01}, "not those of its design"),
        ("rate", "study.vehicle", lambda x: x | {"dimensions": 3}, "not those of its design"),
        ("rate", "study.field.curvature.1", lambda x: 11.0, "class of fields"),
        ("rate", "study", lambda x: x | {"network": SWARM}, "network"),
        ("rate", "study", lambda x: None, "no study"),
        ("swarm", "gradient_noise", lambda x: 0.05, "class of fields"),
        ("swarm", "multiplier.noise", lambda x: 0.0, "LMI does not hold"),
        ("swarm", "network", lambda x: None, "network"),
        ("swarm", "network.lower.bound", lambda x: x * 1.001, "eigenvalues"),
        ("swarm", "network.upper.bound", lambda x: x * 1.001, "does not cover"),
        ("swarm", "network.graph.heads.1", lambda x: 1, "eigenvalues"),
        ("swarm", "study.network.informed", lambda x: [1], "network"),
        ("swarm", "study.field.curvature.0", lambda x: 0.5, "network"),
        ("flock", "rate", lambda x: 0.1, "lacks"),
        ("flock", "flocking.M20.0.0", lambda x: x * 3, "does not hold"),
        ("flock", "flocking.M20.0.0", lambda x: x * 0.999, "flocking class"),
        ("flock", "flocking.weights.1", lambda x: -x, "negative"),
        ("flock", "flocking.region", lambda x: None, "flocking class"),
        ("flock", "flocking.region.start_cost", lambda x: x * 1.01, "region"),
        ("flock", "flocking_tolerated.M20.0.0", lambda x: x * 1.01, "does not hold"),
        ("flock", "study.design.kd", lambda x: 1.0, "not those of its design"),
        ("flock", "study.flocking.distance", lambda x: 9.0, "flocking class"),
    ],
)
def test_a_changed_certificate_is_refuted(stored, tmp_path, name, path, change, reason):
    result = verified(changed(stored[name], path, change), tmp_path)
    assert not result and result.rate is None and not result.claims
    assert reason in result.reason


@settings(max_examples=200)
@given(name=st.sampled_from(sorted(STUDIES)), seed=st.integers(0, 10**6))
def test_a_mutated_certificate_is_refused_or_claims_no_more(stored, tmp_path, name, seed):
    try:
        result = verified(mutated(stored[name], seed), tmp_path)
    except tuner.InputError as error:
        assert "c.json" in str(error)
    else:
        assert (result.rate or 0) <= (stored[name]["rate"] or 0)
        assert bool(result.claims) == result.valid


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "upgrade"),
        ({"format": "other"}, "not a certificate"),
        ({"rate": "0.4"}, "rate"),
        ({"surprise": 1}, "surprise"),
        ({"X": [np.eye(121).tolist()]}, "120 states"),
    ],
)
def test_a_file_that_cannot_be_checked_is_bad_input(stored, tmp_path, change, words):
    with pytest.raises(tuner.InputError, match=words):
        verified(stored["rate"] | change, tmp_path)


def test_mixtures_are_claimed_only_of_modes_that_share_C(tmp_path):
    vehicle = {"model": "linear", "A": [[0, 0], [0, -3.0]], "B": [[-1.0], [1.0]], "C": [[1.0, 0.1]]}
    for other, words in (({"B": [[-1.2], [1]]}, "all mixtures"), ({"C": [[1, 0.2]]}, "not to mix")):
        result = tuner.certify(study(vehicle, (1, 2), modes=[{}, {"vehicle": other}]))
        tuner.save(result, tmp_path, report=False)
        assert words in " ".join(tuner.verify(tmp_path).assumptions)
