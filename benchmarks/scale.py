"""More workers, more trials, more agents and more states."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import tuner
from benchmarks.measure import Process, command, timed
from tuner.search.options import DEFAULT_TRIALS


def _tune(*options: str | int) -> Process:
    with TemporaryDirectory() as out:
        return command("tune", "quadrotor", "--no-report", "--out", out, *options)


def workers() -> None:
    """Trials a second with one worker and with two, as whole processes; the best of three runs."""

    def seconds(total: int, count: int) -> float:
        return min(_tune("--trials", total, "--workers", count).seconds for _ in range(3))

    fixed = seconds(1, 1)
    for total in (DEFAULT_TRIALS, 10 * DEFAULT_TRIALS):
        one, two = seconds(total, 1), seconds(total, 2)
        print(
            f"{total} trials: {total / one:.0f} and {total / two:.0f} a second, or {one / two:.2f} "
            f"times; {(one - fixed) / (two - fixed):.2f} times without the {fixed:.1f} s start-up"
        )


def trials() -> None:
    """The default number of trials and ten times as many, less the time of a run of one."""
    fixed = _tune("--trials", 1).seconds
    for total in (DEFAULT_TRIALS, 10 * DEFAULT_TRIALS):
        run = _tune("--trials", total)
        each = (run.seconds - fixed) / total
        print(f"{total} trials: {1e3 * each:.1f} ms a trial, {run.megabytes:.0f} MB")


def _random_edges(agents: int) -> np.ndarray:
    """A path through all agents, and twice as many links at random."""
    extra = np.random.default_rng(0).integers(agents, size=(2 * agents, 2))
    path = np.column_stack([np.arange(agents - 1), np.arange(1, agents)])
    edges = np.unique(np.sort(np.vstack([path, extra]), axis=1), axis=0)
    return edges[edges[:, 0] != edges[:, 1]] + 1


def graphs() -> None:
    """tuner certify and verify on sparse graphs, with one agent in ten informed."""
    for shape in ("random", "grid"):
        for agents in (1000, 10_000, 100_000):
            with TemporaryDirectory() as name:
                folder = Path(name)
                links = f'topology = "grid"\nagents = {agents}'
                if shape == "random":
                    np.savetxt(folder / "links.csv", _random_edges(agents), "%d", ",")
                    links = 'edges = "links.csv"'
                (folder / "study.toml").write_text(
                    '[vehicle]\nmodel = "quadrotor"\n[field]\ncurvature = [1, 2]\n[design]\n'
                    f"kd = 30\n[network]\n{links}\ninformed = {list(range(1, agents, 10))}\n"
                )
                run = command("certify", folder / "study.toml", "--out", folder, "--no-report")
                check = command("verify", folder / "certificate.json")
            print(
                f"{shape}, {agents:,} agents, {run.result['network']['edges']:,} edges: "
                f"{run.result['status']} in {run.seconds:.1f} s and {run.megabytes:.0f} MB; "
                f"valid = {check.result['valid']} in {check.seconds:.1f} s and "
                f"{check.megabytes:.0f} MB",
                flush=True,
            )


def states() -> None:
    """A random stable model behind an integrator, with its envelope."""
    rng = np.random.default_rng(0)
    for count in (10, 20, 30):
        n = count - 1
        spin = rng.normal(size=(n, n))
        inner, drive = spin - spin.T - np.diag(np.geomspace(1, 30, n)), rng.normal(size=(n, 1))
        read = drive.T / (drive.T @ np.linalg.solve(-inner, drive))
        A = np.block([[np.zeros((1, 1)), read], [np.zeros((n, 1)), inner]])
        loop = (A, -np.vstack([[0.0], drive]), np.eye(1, count))
        seconds, result = timed(tuner.certify, loop, (0.3, 3.0))
        print(f"{count} states: {seconds:.1f} s; {result}", flush=True)
