"""Certification and tuning against the textbook loop."""

from statistics import median
from tempfile import TemporaryDirectory

import tuner
from benchmarks.measure import command, textbook_seconds, timed
from benchmarks.textbook import textbook_rate
from studies.loops.assembly import Assembly
from studies.proofs.claims import shown_rate
from studies.proofs.proving import Proofs
from studies.results.paper import reference_rates
from studies.study import problem_of


def _like_for_like(L: float, kd: float) -> tuple[float, float, str]:
    """Both times, from the gains to the rate; ours includes the ceiling and the exact check."""
    settings = {"curvature": [1.0, L], "kd": kd, "multiplier.kind": "noncausal"}
    problem = problem_of(tuner.load_study("paper-quadrotor").change(settings))
    theirs, _ = timed(textbook_rate, L, 1.5625, kd)
    ours = median(timed(lambda: Proofs(Assembly(problem, {})).rate)[0] for _ in range(3))
    own = Proofs(Assembly(problem, {}))
    if not own.rate or not own.assembly.rate_problem:
        return theirs, ours, "no rate"
    reached = own.rate >= 0.999 * own.assembly.rate_problem.ceiling.rate
    return theirs, ours, "at the ceiling" if reached else "under the ceiling"


def certify() -> None:
    """One design with order 1 and pole -1, against the textbook loop."""
    rows = [_like_for_like(L, 7.8125) for L in reference_rates()["quadrotor"]["L"]]
    damped = [_like_for_like(10.0, kd) for kd in (20.0, 25.0, 30.0, 40.0)]
    groups = {"all the paper's rows": rows}
    for case in ("under the ceiling", "at the ceiling"):
        groups[case] = [row for row in rows + damped if row[2] == case]
    for name, group in groups.items():
        ratios = [theirs / ours for theirs, ours, _ in group]
        print(
            f"{name} ({len(group)}): textbook {median(row[0] for row in group):.2f} s, ours "
            f"{1e3 * median(row[1] for row in group):.1f} ms; {median(ratios):.0f} times faster "
            f"at the median, {min(ratios):.0f} at the least"
        )


def tune(seeds: int = 10) -> None:
    """A default tuner tune quadrotor, as a whole process with its report."""
    for seed in range(seeds):
        textbook = textbook_seconds()
        with TemporaryDirectory() as out:
            run = command("tune", "quadrotor", "--seed", seed, "--out", out)
        print(
            f"seed {seed}: rate {shown_rate(run.result['rate'])} in {run.seconds:.1f} s, or "
            f"{run.seconds / textbook:.1f} textbook certifications",
            flush=True,
        )


def report() -> None:
    """What the report adds to tuner certify."""
    for name in ("quadrotor", "crazyflie", "flock", "noisy-field", "payload", "mixed-fleet"):
        with TemporaryDirectory() as out:
            without = command("certify", name, "--out", out, "--no-report").seconds
            print(f"{name}: {command('certify', name, '--out', out).seconds - without:.1f} s")
