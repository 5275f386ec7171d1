"""What a search can aim for, and what each aim needs of the study."""

from dataclasses import dataclass

from studies.errors import InputError
from studies.setup.cost import has_rate
from studies.setup.flight import FlightPlan
from studies.tables.schema import Tables


@dataclass(frozen=True)
class Objective:
    label: str
    unit: str
    minimised: bool = False


OBJECTIVES = {
    "rate": Objective("rate", "1/s"),
    "settling-time": Objective("settling time", "s", minimised=True),
    "lipschitz": Objective("Lipschitz constant", "cost/m²"),
    "arrival-time": Objective("arrival time", "s", minimised=True),
    "final-radius": Objective("final radius", "m", minimised=True),
    "descent": Objective("descent", "m²/(cost s)"),
}


def objective_of(tables: Tables, plan: FlightPlan | None) -> str:
    if tables.tune.objective:
        return tables.tune.objective
    if not has_rate(tables):
        return "descent" if plan else "lipschitz"
    return "arrival-time" if plan and plan.within else "rate"


def check_objective(tables: Tables, plan: FlightPlan | None) -> None:
    objective, flock = objective_of(tables, plan), tables.flocking
    disturbed = plan and plan.disturbed
    if not has_rate(tables):
        rate_only = {
            "multiplier": tables.multiplier.given(),
            "limits.max_settling_time": tables.limits.max_settling_time,
            "tune.objective": objective not in ("lipschitz", "descent"),
        }
        for key in filter(rate_only.get, rate_only):
            raise InputError(f"{key}: needs a rate, and a flock has none; remove it")
    causes = "a gradient_error, gust or source_speed under [flight]"
    needs: dict[str, list[tuple[object, str]]] = {
        "lipschitz": [(flock, "a [flocking] table"), (not plan, "a study with no [flight]")],
        "descent": [(flock, "a [flocking] table")],
        "arrival-time": [(plan and plan.within, "flight.range or flight.arrive_within")],
        "final-radius": [(disturbed, causes)],
    }
    for met, need in needs.get(objective, []):
        if not met:
            raise InputError(f"tune.objective: {objective} needs {need}; change one of the two")
    if tables.limits.max_final_radius and not disturbed:
        raise InputError(f"limits.max_final_radius: needs {causes}; add one, or remove the limit")
