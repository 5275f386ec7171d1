"""More workers, more trials, more agents and more states."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import tuner
from benchmarks.measure import Process, command, textbook_seconds, timed
from tuner.search.options import DEFAULT_TRIALS


def _tune(*options: str | int) -> Process:
    with TemporaryDirectory() as out:
        return command("tune", "quadrotor", "--no-report", "--out", out, *options)


def workers() -> None:
    """Trials a second with one worker and with two, as whole processes; the best of three runs."""

    def seconds(total: int, count: int) -> float:
        return min(_tune("--trials", total, "--workers", count).elapsed for _ in range(3))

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


def _chain(states: int) -> dict[str, np.ndarray]:
    """Unit masses in a line, joined by springs and dampers; the first is pushed and measured."""
    n = states // 2
    springs = np.diff(np.eye(n), axis=0).T @ np.diff(np.eye(n), axis=0)
    A = np.block([[0 * springs, np.eye(n)], [-5 * springs, -springs - np.eye(n)]])
    return {"A": A, "B": np.eye(states)[:, [n]], "C": np.eye(1, states)}


def _dense(states: int) -> dict[str, np.ndarray]:
    """A random stable model behind an integrator, as a whole loop."""
    rng, n = np.random.default_rng(0), states - 1
    spin = rng.normal(size=(n, n))
    inner, drive = spin - spin.T - np.diag(np.geomspace(1, 30, n)), rng.normal(size=(n, 1))
    read = drive.T / (drive.T @ np.linalg.solve(-inner, drive))
    A = np.block([[np.zeros((1, 1)), read], [np.zeros((n, 1)), inner]])
    return {"A": A, "B": -0.3 * np.vstack([[0.0], drive]), "C": np.eye(1, states)}


def states() -> None:
    """tuner certify and verify on large models, and the proofs alone, with the envelope."""
    textbook = textbook_seconds()
    for model, build in (("plant", _chain), ("linear", _dense)):
        alone = {}
        for count in (20, 40, 60):
            with TemporaryDirectory() as name:
                folder, study = Path(name), Path(name, "study.toml")
                np.savez(folder / "model.npz", **build(count))
                study.write_text(
                    f'[vehicle]\nmodel = "{model}"\nfile = "model.npz"\n'
                    "[field]\ncurvature = [1, 10]\n"
                )
                run = command("certify", study, "--out", folder / "run")
                check = command("verify", folder / "run")
                result = tuner.certify(study)  # The first call pays for the imports.
                alone[count] = timed(tuner.certify, study)[0]
            print(
                f"{model}, {count} states: {run.seconds:.1f} s, or {run.seconds / textbook:.1f} "
                f"textbook certifications, and {run.megabytes:.0f} MB; "
                f"{result.rate / result.ceiling:.2%} of the ceiling; the proofs {alone[count]:.2f} "
                f"s; valid = {check.result['valid']} in {check.seconds:.1f} s",
                flush=True,
            )
        print(f"The proofs' time grows as n^{np.log(alone[60] / alone[20]) / np.log(3):.1f}")
