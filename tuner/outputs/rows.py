"""A result as rows of text, for the terminal and the report alike."""

from collections.abc import Callable
from dataclasses import dataclass

from certify.rounding import round_down, round_up
from studies.loops.limits import RULES, LimitCheck, label_and_unit
from studies.proofs.claims import assumptions, claims, percent, shown_rate
from studies.proofs.evaluation import Evaluation, certificate_of
from studies.study import problem_of
from tuner.search.result import Tuning, before_and_after, edges_reached

NONE = "–"


@dataclass
class Row:
    """`basis` is "proved" or "computed", if there is a value. Only a search has a `before`."""

    label: str
    before: str
    after: str
    basis: str = ""
    remark: str = ""
    bad: bool = False

    def __post_init__(self) -> None:
        if {self.before, self.after} <= {"", NONE}:
            self.basis = ""


def verdict(evaluation: Evaluation) -> str:
    if evaluation.ok:
        return "Certified, within the limits" if evaluation.limits else "Certified"
    if evaluation.status == "certified":
        return "Certified, but outside the limits"
    return evaluation.status.capitalize()


def guarantees(evaluation: Evaluation) -> list[str]:
    certificate = certificate_of(evaluation)
    return list(claims(certificate, problem_of(evaluation.study))) if certificate else []


def _figure(value: float | None, digits: int = 4) -> str:
    return NONE if value is None else f"{value:.{digits}g}"


def headline_rows(result: Evaluation | Tuning) -> list[Row]:
    before, after = before_and_after(result)

    def row(label: str, basis: str, text: Callable[[Evaluation], str]) -> Row:
        return Row(label, text(before) if before else "", text(after), basis)

    def flocking(key: str) -> Callable[[Evaluation], str]:
        return lambda e: "any above 0" if (x := getattr(e.flocking, key)) == 0 else _figure(x, 6)

    def converges(e: Evaluation) -> str:
        if not (e.flocking and e.flocking.certified):
            return NONE
        return "locally" if e.flocking.start_cost else "yes"

    def flight(key: str) -> Callable[[Evaluation], str]:
        return lambda e: _figure(getattr(e.flight, key))

    rows, plan = [], problem_of(after.study).flight
    if plan and plan.within:
        rows.append(row("arrival time (s)", "proved", flight("reach_time")))
        if any(
            e and e.flight and e.flight.reach_radius not in (None, plan.within)
            for e in (before, after)
        ):
            rows.append(row("  to within (m)", "proved", flight("reach_radius")))
    if plan and plan.disturbed:
        rows.append(row("final radius (m)", "proved", flight("final_radius")))
    if problem_of(after.study).has_rate:
        share = percent(problem_of(after.study).tables.limits.settling_tolerance)
        rows += [
            row("rate (1/s)", "proved", lambda e: shown_rate(e.rate) if e.rate else NONE),
            row(f"settling time to {share} (s)", "proved", lambda e: _figure(e.settling_time)),
            row("ceiling (1/s)", "computed", lambda e: _figure(e.ceiling)),
        ]
        if plan and plan.table.range:
            del rows[-2]
            rows[-2].label = "rate near the source (1/s)"
    if after.flocking:
        rows += [
            row("flock converges", "proved", converges),
            row("descent", "proved", flocking("descent")),
        ]
    if after.flocking and not plan:
        rows += [
            row("least kd for the flock (1/s)", "proved", flocking("min_kd")),
            row("Lipschitz constant tolerated", "proved", flocking("max_lipschitz")),
        ]
    return rows


def design_rows(result: Evaluation | Tuning) -> list[Row]:
    before, after = before_and_after(result)
    problem = problem_of(after.study)
    said: dict[str, str] = {}
    if isinstance(result, Tuning):
        said = dict.fromkeys(after.design.keys() - problem.ranges.keys(), "not searched")
        said |= {k: "the clip" for k in said if k.endswith("max_gradient")}
        said |= {k: f"at the {end} end of its range" for k, end in edges_reached(result).items()}
    return [
        Row(
            name,
            _figure(before.design.get(name)) if before else "",
            _figure(after.design[name]),
            remark=said.get(name, ""),
        )
        for kind in problem.kinds
        for name in map(kind.parameter, [*kind.tunable, "max_gradient"])
        if name in after.design
    ]


def _standing(key: str, check: LimitCheck) -> str:
    sign = "≥" if key in RULES and RULES[key].at_least else "≤"
    state = "binds" if check.binds else f"{100 * check.slack:.0f}% slack" if check.ok else "BROKEN"
    if check.slack > 9.99:
        state = "ample slack"
    if check.value is None:
        state = "not met: no value"
    return f"{sign} {check.limit:g}, {state}" + (f" ({check.vehicle})" if check.vehicle else "")


def _measured(check: LimitCheck) -> str:
    """With enough digits that the figure is on the same side of its limit as the value."""
    if check.proved and check.value is not None:
        low = check.ok == (check.value > check.limit)
        safe = ((round_down if low else round_up)(check.value, digits) for digits in range(4, 16))
        side = 1 if low else -1
        within = (x for x in safe if not check.ok or side * x >= side * check.limit)
        return f"{next(within, check.value):.15g}"
    shown = (_figure(check.value, digits) for digits in range(4, 18))
    return next(text for text in shown if check.ok or text == NONE or float(text) != check.limit)


def limit_rows(result: Evaluation | Tuning) -> list[Row]:
    before, after = before_and_after(result)
    rows = []
    for key, check in after.limits.items():
        label, unit = label_and_unit(key)
        was = before.limits[key] if before else check
        whose = f" ({was.vehicle})" if was.vehicle != check.vehicle else ""
        rows.append(
            Row(
                f"{label} ({unit})" if unit else label,
                _measured(was) + whose if before else "",
                _measured(check),
                "proved" if check.proved else "computed",
                _standing(key, check),
                not check.ok,
            )
        )
    return rows


def remarks(evaluation: Evaluation) -> list[str]:
    """The few assumptions that should be seen even without the report."""
    problem = problem_of(evaluation.study)
    if evaluation.status != "certified":
        return []
    lines = assumptions(problem, only_prominent=True)
    if problem.swarm and problem.has_rate:
        lines.append(problem.equilibrium_in_words)
    if problem.flight and problem.flight.table.range:
        lines += ["Computed values are for quadratic fields."] * any(
            not c.proved for c in evaluation.limits.values()
        )
    elif any(not check.proved for check in evaluation.limits.values()):
        distance = problem.tables.limits.start_distance
        lines.append(f"Computed values are for quadratic fields, from rest at {distance:g} m.")
    return lines
