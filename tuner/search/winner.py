"""The choice of a search's winner, and what the user should know of that search."""

from collections import Counter
from collections.abc import Sequence

from studies.loops.limits import SETTLING
from studies.proofs.evaluation import Evaluation, evaluate, proved_value
from studies.search.scoring import ARRIVAL, merit_of, overrun
from studies.setup.problem import Problem
from studies.study import Study, problem_of
from tuner.search.records import TrialRecord
from tuner.search.trials import HOW_TO_FREE
from vehicles.autopilots.protocol import PREFILTER
from vehicles.autopilots.registry import GAINS


def proved_merit(evaluation: Evaluation) -> float:
    problem, flight = problem_of(evaluation.study), evaluation.flight
    value = proved_value(evaluation, problem.objective)
    radius = flight.reach_radius if flight else None
    return merit_of(problem, value, radius) if evaluation.ok and value else 0.0


def winner(study: Study, baseline: Evaluation, records: Sequence[TrialRecord]) -> Evaluation:
    """Stored values only say where to look: the winner is proved again, here and now."""
    best = baseline
    ranked = sorted(records, key=lambda record: -record.guide)
    for record in ranked:
        reached = record.value is not None or ARRIVAL in record.broken
        if reached and record.guide > proved_merit(best):
            best = max(best, evaluate(study, record.values), key=proved_merit)
    if best.ok:
        return best
    # The guide of a design outside a computed limit only estimates what a proof would show.
    valid = [record for record in ranked if record.outcome != "invalid"]
    proved = [record for record in valid if record.broken and "rate" in record.measures]
    nearest = {record.number: record for record in (*valid[:1], *proved[:1])}
    near = [evaluate(study, record.values) for record in nearest.values()]
    return min([*near, baseline], key=_shortfall)


def _shortfall(evaluation: Evaluation) -> tuple[bool, float]:
    overruns = (overrun(check.slack) for check in evaluation.limits.values())
    return evaluation.status != "certified", sum(overruns)


def cautions_on_search(problem: Problem) -> list[str]:
    return [*_unlimited(problem), *_frozen_gains(problem)]


def notes_on_outcome(
    problem: Problem, best: Evaluation, records: Sequence[TrialRecord]
) -> list[str]:
    if not problem.ranges:
        return [
            f"Nothing was free to tune, so this is the design as written. To search, {HOW_TO_FREE}."
        ]
    return [] if best.ok else [_obstacle(best, records)]


def _unlimited(problem: Problem) -> list[str]:
    gains = [GAINS[span.key] for span in problem.space.values() if span.key not in PREFILTER]
    if not any(gain.log for gain in gains) or any(
        kind.limits - {SETTLING} for kind in problem.kinds
    ):
        return []
    what = "LQR weights" if any(gain.weight for gain in gains) else "gains"
    return [
        f"Warning: {what} were searched with no [limits]. Larger gains speed a linear model up "
        "without end, so the result is set by the search ranges and may ask more than any vehicle "
        "can do. Add limits such as max_tilt_deg and max_bandwidth."
    ]


def _frozen_gains(problem: Problem) -> list[str]:
    searched = list(dict.fromkeys(span.key for span in problem.space.values()))
    free = {key for kind in problem.kinds for key in kind.tunable}
    # The Lipschitz constant grows without end as kp falls, so there kp is left out on purpose.
    gains = {"kd"} if problem.objective == "lipschitz" else {"kp", "kd"}
    if not searched or not (free & gains).difference(searched):
        return []
    return [
        f"The search covered only {', '.join(searched)}: a value that [search] leaves out stays as "
        "it is. Add keep_defaults = true there to search the others too."
    ]


def _obstacle(nearest: Evaluation, records: Sequence[TrialRecord]) -> str:
    counts = Counter(key for r in records for key in r.broken or [r.outcome])
    broken = [key for key, check in nearest.limits.items() if not check.ok]
    if nearest.flocking and not nearest.flocking.certified:
        broken.append("flocking")
    if nearest.status == "unstable" or not broken:
        return (
            f"No design qualified: of {len(records)} trials, {counts['unstable']} were unstable "
            f"and {counts['unproven']} unproven. Widen [search] towards a lower kp and a higher kd."
        )
    listed = ", ".join(f"{key} ({counts[key]} of {len(records)} trials)" for key in broken)
    return (
        f"No design qualified; the nearest is shown. In the way: {listed}. Relax that, or widen "
        "[search]."
    )
