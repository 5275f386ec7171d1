"""The `tuner` command: its arguments, and its exit status. Each command's work is imported late."""

import atexit
import gc
import os
import sys
import traceback
from pathlib import Path
from typing import Annotated, Literal

import typer

from certify.solving.failures import SolverMissing
from studies.errors import InputError
from tuner.cli.slow_solves import slow_solves_shown
from tuner.cli.streams import guarded_streams
from tuner.search.crew import hired
from tuner.search.options import DEFAULT_SAMPLER, DEFAULT_TRIALS, ONE_THREAD, SAMPLERS, Options

app = typer.Typer(
    help="Tune the controllers of drones and swarms, and prove how they will fly.",
    epilog="Exit status: 0 certified and within the limits, 1 not so, 2 bad input, 3 a crash.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in --set design.kd=12."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
Trials = Annotated[int, typer.Option(help="The study's total, counting earlier runs.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"iqc-tuner {version('iqc-tuner')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _finish(ok: bool) -> None:
    raise typer.Exit(0 if ok else 1)


@app.command()
def tune(
    study: StudyName,
    trials: Trials = DEFAULT_TRIALS,
    seed: Seed = 0,
    workers: Annotated[int, typer.Option(help="Processes to search with.")] = 1,
    sampler: Annotated[str, typer.Option(help=f"One of {', '.join(SAMPLERS)}.")] = DEFAULT_SAMPLER,
    timeout: Annotated[float | None, typer.Option(help="Seconds after which to stop.")] = None,
    storage: Annotated[
        str | None, typer.Option(metavar="URL", help="A PostgreSQL database that machines share.")
    ] = None,
    out: Out = None,
    settings: Settings = None,
    report: Report = True,
    as_json: Json = False,
) -> None:
    """Search for the best certified design within the limits.

    Results go to runs/STUDY unless --out is given. Running again resumes. Ctrl-C finishes with the
    best so far.
    """
    options = Options(trials, seed, workers, sampler.lower(), timeout, storage)
    with hired(workers) as crew:
        from tuner.cli.commands import design

        _finish(design.tune(study, settings or [], options, crew, out, report, as_json))


@app.command()
def certify(
    study: StudyName,
    out: Out = None,
    settings: Settings = None,
    report: Report = True,
    as_json: Json = False,
) -> None:
    """Certify the design as written. Files are written only with --out."""
    from tuner.cli.commands import design

    _finish(design.certify(study, settings or [], out, report, as_json))


@app.command()
def verify(
    certificate: Annotated[Path, typer.Argument(help="A run's folder, or a certificate.json.")],
    as_json: Json = False,
) -> None:
    """Check a certificate exactly, with no solver. In a folder, check what is flown too."""
    from tuner.cli.commands import verify

    _finish(verify.run(certificate, as_json))


@app.command()
def init(
    name: Annotated[str | None, typer.Argument(help="A bundled study or a parameter file.")] = None,
    path: Annotated[Path | None, typer.Argument(help="Where to write it; NAME.toml.")] = None,
    settings: Settings = None,
    crazyswarm: Annotated[
        Path | None, typer.Option(metavar="YAML", help="Take the swarm from a crazyflies.yaml.")
    ] = None,
    radio_range: Annotated[float, typer.Option(help="With --crazyswarm: a link's reach, m.")] = 3.0,
    informed: Annotated[
        list[str] | None, typer.Option(help="With --crazyswarm: a robot that senses the field.")
    ] = None,
) -> None:
    """Start a study from a bundled one or a parameter file. With no name, list them."""
    from tuner.cli.commands import init

    init.run(name, path, settings or [], crazyswarm, radio_range, informed or [])


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of tune or certify.")],
) -> None:
    """Rebuild a run's report.html, after checking its certificate."""
    from tuner.cli.commands import design

    _finish(design.report(folder))


@app.command()
def sweep(
    study: StudyName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=FROM:TO:COUNT", help="Once or twice; add :log for equal ratios."
        ),
    ],
    trials: Annotated[int, typer.Option(help="Trials at each value, when a limit is varied.")] = 50,
    seed: Seed = 0,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Certify over a range of one or two quantities. Varying a limit re-tunes at each value.

    NAME is a key such as kd, q_angle or max_tilt_deg, or m or L for the curvature.
    """
    options = Options(trials, seed)
    from tuner.cli.commands import sweep

    _finish(sweep.run(study, settings or [], vary, options, out, as_json))


@app.command()
def simulate(
    study: StudyName,
    model: Annotated[
        Literal["linear", "nonlinear"],
        typer.Option(help="The certified model, or a rigid body with saturating rotors."),
    ] = "linear",
    field: Annotated[
        Literal["quadratic", "non-quadratic", "flat", "steep"],
        typer.Option(help="A field of the class; flat has curvature m, and steep L."),
    ] = "quadratic",
    noise: Annotated[
        Literal["adverse", "resonant", "random", "none"] | None,
        typer.Option(
            help="The form of the study's errors, ages, gusts and drift; adverse if not given."
        ),
    ] = None,
    duration: Annotated[float | None, typer.Option(help="Seconds to fly.")] = None,
    distance: Annotated[float | None, typer.Option(help="Metres away at the start.")] = None,
    dwell: Annotated[float | None, typer.Option(help="Mean seconds between switches.")] = None,
    seed: Seed = 0,
    out: Out = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Fly the design, and compare the flight with what is proved."""
    from studies.results.simulation.run import Scenario
    from tuner.cli.commands import simulate

    scenario = Scenario(model, field, noise, duration, distance, dwell, seed)
    _finish(simulate.run(study, settings or [], scenario, out, as_json))


@app.command()
def reproduce(out: Out = None, as_json: Json = False) -> None:
    """Redraw the paper's figures beside the printed values."""
    from tuner.cli.commands import reproduce

    _finish(reproduce.run(out, as_json))


def run() -> None:
    """Status 1 is a verdict on the design, so no failure of ours or of the machine may give it."""
    # The matrices are small, and threads only slow them down.
    os.environ.update(ONE_THREAD)
    # The libraries' many lasting objects would otherwise be searched for garbage again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with guarded_streams(), slow_solves_shown():
        try:
            app(prog_name="tuner")
        except (InputError, SolverMissing, OSError) as error:
            from tuner.cli.terminal import tell

            tell(f"error: {error}", "red")
            sys.exit(2)
        except Exception:
            traceback.print_exc()
            sys.exit(3)
