from certify.solving import sdp


def test_a_slow_proof_is_announced_and_shows_progress(cli, monkeypatch):
    assert "Solving" not in cli("certify", "paper-lpv-damping").err
    monkeypatch.setattr(sdp, "SLOW_SIZE", 1)
    monkeypatch.setattr("tuner.cli.slow_solves._QUIET_SECONDS", 0)
    run = cli("certify", "paper-lpv-damping", "--json")
    first, second, *_ = run.err.splitlines()
    assert "needs tens of such solves" in first and "solve 2" in second
    assert "Solving" not in run.out
