"""One process's share of the trials of an Optuna study.

A trial is COMPLETE only if its objective was proved within the limits. Any other is PRUNED, with
the reason in its user attribute "result".
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from certify.solving.failures import SolverMissing
from studies.errors import InputError, about
from studies.loops.assembly import Assembly, check_descent_applies
from studies.proofs.evaluation import check_solver
from studies.search.polish import polish
from studies.search.scoring import merit, score
from studies.setup.objectives import OBJECTIVES
from studies.setup.problem import Problem
from studies.setup.ranges import Span, positions, values_at
from studies.study import Study, problem_of, read_study, source_of
from tuner.search.options import Options
from tuner.search.records import TrialRecord
from tuner.search.samplers import Evolution, Proposal
from tuner.search.starts import is_dear, leg_of, nudges, set_starts, unlike_foothold, worth_proving
from tuner.search.storage import GRACE_SECONDS

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)
HOW_TO_FREE = "list a design value under [search]; a whole loop has none, and modes fix their own"


class _Surplus(Exception):
    """Another worker took the last trial at the same moment."""


def tunable_problem(study: Study) -> Problem:
    problem = problem_of(study)
    with about(source_of(study), SolverMissing):
        check_solver(problem)
        if problem.objective == "descent":
            check_descent_applies(Assembly(problem, {}))
        if problem.unprovable:
            raise InputError(f"modes: no design can be certified: {problem.unprovable}")
    return problem


def _suggest(trial: optuna.Trial, space: Mapping[str, Span]) -> dict[str, float]:
    return {name: trial.suggest_float(name, s.low, s.high, log=s.log) for name, s in space.items()}


class Objective:
    """A function of an Optuna trial. For other processes, it is pickled as its study's tables."""

    def __init__(self, study: Study | Mapping[str, Any]) -> None:
        self._study = study if isinstance(study, Study) else read_study(study)
        self._problem = tunable_problem(self._study)
        self._space = self._problem.space
        if not self._space:
            with about(source_of(self._study)):
                raise InputError(f"search: there is nothing to tune; {HOW_TO_FREE}")

    def __call__(self, trial: optuna.Trial) -> float:
        values = _suggest(trial, self._space)
        try:
            result = score(self._problem, values)
        except SolverMissing as error:
            raise InputError(str(error)) from None
        trial.set_user_attr("outcome", result.outcome)
        return result.guide if result.value else min(result.guide, 0.0)

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return Objective, (self._study.to_dict(),)


def finished(study: optuna.Study) -> list[TrialRecord]:
    """The finished trials. One that the user added has no result of ours, and is left out."""
    return [
        TrialRecord(
            trial.number,
            result["source"],
            result["outcome"],
            result["guide"],
            trial.value if trial.state == TrialState.COMPLETE else None,
            trial.params,
            tuple(result["broken"]),
            result["measures"],
            trial.user_attrs.get("foothold"),
        )
        for trial in study.get_trials(deepcopy=False, states=_FINISHED)
        if (result := trial.user_attrs.get("result"))
    ]


def fail_unfinished(study: optuna.Study) -> None:
    """Close the trials that a killed run left open. Call it only while no worker is running."""
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)


def _below_zero(value: float) -> float:
    """An increasing map onto the negative numbers."""
    return value - 1 if value <= 0 else -1 / (1 + value)


class _Tally:
    """The count of finished trials and the best merit, kept up without reading old trials again."""

    def __init__(self, objective: str) -> None:
        self.objective, self.done, self.best = objective, 0, 0.0
        self.open: list[FrozenTrial] = []
        self._seen, self.estimate = 0, 0.0

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        fresh = [*(trials[trial.number] for trial in self.open), *trials[self._seen :]]
        self._seen, self.open = len(trials), [t for t in fresh if not t.state.is_finished()]
        for trial in fresh:
            self.done += trial.state in _FINISHED
            self.estimate = max(
                self.estimate, trial.user_attrs.get("result", {}).get("estimate", 0.0)
            )
            ours = trial.state == TrialState.COMPLETE and "result" in trial.user_attrs
            if ours and trial.value and trial.value > 0:
                self.best = max(self.best, merit(self.objective, trial.value))

    @property
    def running(self) -> set[int]:
        return {trial.number for trial in self.open if trial.state == TrialState.RUNNING}


class Searcher:
    def __init__(
        self, study: optuna.Study, problem: Problem, options: Options, stop: Callable[[], bool]
    ) -> None:
        self.study, self.problem, self.options, self.stop = study, problem, options, stop
        self.space = {
            name: replace(span, log=span.log and options.log_scale)
            for name, span in problem.space.items()
        }
        self.proposal, self.set_starts = Proposal(), set_starts(problem)
        self.nudges = nudges(problem, options.trials) if options.polish else []
        self.sampler: Evolution | optuna.samplers.BaseSampler | None = None
        self.abandoned: set[int] = set()
        self.tally, self.leg = _Tally(problem.objective), 1

    def run(self, progress: Callable[[int, float | None], None]) -> None:
        """Add trials until the study has its total, or `stop` says so."""
        waiting_since = None
        while True:
            self.tally.update(self.study.get_trials(deepcopy=False))
            done, best = self.tally.done, self.tally.best
            progress(done, merit(self.problem.objective, best) if best else None)
            if done >= self.options.trials or self.stop():
                return
            running = self.tally.running - self.abandoned
            if done + len(running) < self.options.trials:
                waiting_since = None
                self._add_trial()
                continue
            # Others hold the last trials. If one of them has died, its trial must be run again.
            waiting_since = waiting_since or time.monotonic()
            optuna.storages.fail_stale_trials(self.study)
            if time.monotonic() > waiting_since + 3 * GRACE_SECONDS:
                self.abandoned |= running
            time.sleep(0.05)

    def _add_trial(self) -> None:
        """A worker that wakes from a long sleep finds its trial given up, and goes on."""
        given_up = optuna.exceptions.UpdateFinishedTrialError
        try:
            self.study.optimize(self._trial, n_trials=1, catch=(_Surplus, given_up))
        except (given_up, ValueError, AssertionError) as error:
            # Optuna hides a failure to store the trial's end behind an assertion of its own.
            cause = (isinstance(error, AssertionError) and error.__context__) or error
            if not (isinstance(cause, given_up) or str(cause).startswith("Cannot tell a")):
                raise cause from cause.__cause__

    def _trial(self, trial: optuna.Trial) -> float:
        trials = self.study.get_trials(deepcopy=False)
        self.tally.update(trials)
        ahead = sum(number < trial.number for number in self.tally.running - self.abandoned)
        place = self.tally.done + ahead
        if place >= self.options.trials:
            raise _Surplus
        source = self._choose(trial, trials[trial.number], place)
        values = _suggest(trial, self.space)
        share = worth_proving(self.problem) if source == "polish" else 1.0
        result = score(self.problem, values, share * (self.tally.estimate or self.tally.best))
        facts: dict[str, object] = {"broken": result.broken, "measures": result.measures}
        facts |= {"estimate": result.estimate} if result.estimate else {}
        trial.set_user_attr(
            "result", {"source": source, "outcome": result.outcome, "guide": result.guide} | facts
        )
        if source == "cmaes" and isinstance(self.sampler, Evolution):
            self.sampler.tell(values, result.guide)
        if result.value is not None:
            return result.value
        if self.options.sampler == "tpe":
            # TPE ranks pruned trials by their last intermediate value. Optuna also stores that as
            # the trial's value, so it must not look like a rate or a time.
            sign = -1 if OBJECTIVES[self.problem.objective].minimised else 1
            trial.report(_below_zero(sign * result.guide), 0)
        raise optuna.TrialPruned

    def _choose(self, trial: optuna.Trial, stored: FrozenTrial, place: int) -> str:
        """Point the study at the source of this trial's design, and name that source."""
        self.study.sampler = self.proposal
        if self.space and len(stored.params) == len(self.space):
            return "retry"
        values: Mapping[str, float]
        if "fixed_params" in stored.system_attrs:
            source, values = "enqueued", self.problem.start
        elif place == 0:
            source, values = "start", self.problem.first_guess
        elif (left := self.options.trials - place) <= len(self.nudges) and (best := self._best()):
            trial.set_user_attr("foothold", best.number)
            moved = positions(self.problem.space, best.values) + self.nudges[-left]
            source, values = "nudge", values_at(self.problem.space, moved.clip(0, 1))
        elif self.options.polish and (polished := self._polished(trial, place)):
            source, values = "polish", polished
        elif isinstance(sampler := self._sampler(trial.number), Evolution):
            if self.options.polish and self.leg < (leg := leg_of(place)):
                self.leg = leg
                sampler.move()
            source, values = "cmaes", sampler.ask()
        else:
            self.study.sampler = sampler
            return self.options.sampler
        self.proposal.values = {name: span.clip(values[name]) for name, span in self.space.items()}
        return source

    def _best(self) -> TrialRecord | None:
        """A proved trial, if there is one: the guide of a screened one is only a bound."""
        records = finished(self.study)
        return max(records, key=lambda r: (r.value is not None, r.guide), default=None)

    def _polished(self, trial: optuna.Trial, place: int) -> Mapping[str, float] | None:
        """A brief local search opens each leg, and a last one carries on from the best."""
        last = place == self.options.trials - 1 - len(self.nudges) and not is_dear(self.problem)
        start: Mapping[str, float] = self.problem.first_guess
        number = 0  # Another worker may still hold trial 0.
        if place == leg_of(place):
            if foothold := unlike_foothold(self.space, finished(self.study)):
                start, number = foothold.values, foothold.number
            start = polish(self.problem, start, self.stop, brief=True)
        elif last:
            if best := self._best():
                start, number = best.values, best.number
        elif place - 2 < len(self.set_starts):
            start, number = self.set_starts[place - 2], trial.number
            start = polish(self.problem, start, self.stop, brief=True)
        else:
            return None
        trial.set_user_attr("foothold", number)
        return polish(self.problem, start, self.stop) if last else start

    def _sampler(self, number: int) -> Evolution | optuna.samplers.BaseSampler:
        """Seeded with its first trial's number too, so no worker or resumed run repeats another."""
        if self.sampler is None:
            seed = int(np.random.SeedSequence([self.options.seed, number]).generate_state(1)[0])
            if self.options.sampler == "cmaes":
                self.sampler = Evolution(self.space, self.problem.first_guess, seed)
            elif self.options.sampler == "tpe":
                self.sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True)
            else:
                self.sampler = optuna.samplers.RandomSampler(seed)
        return self.sampler
