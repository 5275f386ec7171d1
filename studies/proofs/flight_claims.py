"""What a certificate proves of the real flight, and what that assumes, in plain sentences."""

from collections.abc import Iterator

from certify.certificate import Certificate, Flight, Peaks
from certify.flight.prover import floor_shares
from certify.rounding import round_down, round_up
from studies.loops.assembly import Assembly
from studies.loops.clips import Clipped, worst_checks
from studies.setup.flight import FlightPlan
from studies.setup.problem import Problem
from vehicles.autopilots.protocol import Assumption


def listed(parts: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def length(metres: float) -> str:
    """A distance that is at least this one."""
    if metres < 1:
        return f"{round_up(float(f'{100 * metres:.12g}'), 4):g} cm"
    return f"{round_up(metres, 4):g} m"


def _at_most(value: float) -> str:
    return f"{round_down(value, 6):g}"


def causes(flight: Flight) -> dict[str, float]:
    """The part of the final radius that each cause gives. They add up to it."""
    if not flight.rest:
        return {}
    shares, parts = (
        floor_shares(flight, flight.rest),
        dict.fromkeys((p.cause for p in flight.pushes), 0.0),
    )
    for push, share in zip(flight.pushes, shares, strict=True):
        parts[push.cause] += flight.rest.radius * share / (sum(shares) or 1.0)
    return parts


def _disturbances(plan: FlightPlan) -> str:
    table = plan.table
    parts = {
        f"a gradient error of up to {_at_most(plan.error)}": plan.error,
        f"gusts of up to {_at_most(table.gust)} m/s²": table.gust,
        f"a source that moves at up to {_at_most(table.source_speed)} m/s": table.source_speed,
    }
    return listed([text for text, size in parts.items() if size])


def _timing(plan: FlightPlan) -> str:
    table = plan.table
    parts = {
        f"a gradient up to {_at_most(table.gradient_age)} s old": table.gradient_age,
        f"a sensor's lag of {table.sensor_lag!r} s": table.sensor_lag,
        f"neighbours' positions up to {_at_most(table.link_age)} s older": table.link_age,
    }
    return listed([text for text, size in parts.items() if size])


def arrival_claim(flight: Flight, plan: FlightPlan, fields: str) -> Iterator[str]:
    if not (flight.arrival and flight.time):
        return
    who = "it is" if plan.agents == 1 else f"each of the {plan.agents:,} vehicles is"
    where = "the source" if plan.agents == 1 else "its resting place"
    under = f", under {_disturbances(plan)}" * plan.disturbed
    yield (
        f"In {fields}, from rest anywhere within {_at_most(flight.start)} m, {who} within "
        f"{length(flight.arrival.radius)} of {where} from {round_up(flight.time, 4):g} s on{under}."
    )


def _peaks_claim(peaks: Peaks, problem: Problem) -> str:
    bounds = dict(zip(peaks.names, peaks.bounds, strict=True))
    never = [f"flies faster than {round_up(bounds.pop('max_speed'), 3):g} m/s"]
    if tilt := bounds.pop("max_tilt_deg", None):
        never.insert(0, f"tilts past {round_up(tilt, 3):g}°")
    (kind,) = (kind for kind in problem.kinds if kind.name == peaks.vehicle)
    checks = worst_checks(Clipped(Assembly(problem, {}), kind).checks(peaks))
    kept = [key for key in bounds if checks[key].ok]
    rest = f", and it keeps within {listed(kept)}" if kept else ""
    who = peaks.vehicle or ("it" if problem.flight and problem.flight.agents == 1 else "a vehicle")
    gusts = f", in gusts of up to {_at_most(peaks.gust)} m/s²" * bool(peaks.gust)
    return f"Whatever the sensor reads{gusts}, {who} never {listed(never, 'or')}{rest}."


def peak_claims(flight: Flight, problem: Problem) -> list[str]:
    return [_peaks_claim(peaks, problem) for peaks in flight.peaks]


def lasting_claims(flight: Flight, plan: FlightPlan) -> Iterator[str]:
    if flight.rest:
        parts = causes(flight)
        split = listed(
            [f"{100 * part / flight.rest.radius:.0f}% from {key}" for key, part in parts.items()]
        )
        shown = f" ({split})" * (len(parts) > 1)
        yield (
            f"In the long run the distance is at most {length(flight.rest.radius)}{shown}, under "
            f"{_disturbances(plan)}."
        )
    if readings := flight.readings:
        yield (
            f"The gradient from {len(readings.offsets)} readings, each off by up to "
            f"{_at_most(readings.reading_error)}, is off by at most {round_up(readings.error):g}."
        )
    if timing := _timing(plan):
        yield f"All of this holds with {timing}."


def descent_claim(c: Certificate, problem: Problem) -> str:
    assert c.descent and problem.flock
    costs = "every cost f with bounded level sets whose gradient has a Lipschitz constant "
    costs += f"of up to {_at_most(c.descent.lipschitz)}"
    if problem.flock.derived:
        costs = "this potential and network, in every field of the class"
    used = "clipped gradient" if c.flight and c.flight.max_gradient else "gradient"
    return (
        f"For {costs}, from any start at rest, the flock stays bounded and converges to where "
        f"the gradient of f is zero. The integral over time of the squared {used} in use is at "
        f"most (f at the start - f_min) / {round_down(c.descent.sigma, 4):g}."
    )


def flight_assumptions(assembly: Assembly, plan: FlightPlan) -> Iterator[Assumption]:
    """In place of what a proof in continuous time assumes."""
    problem, table = assembly.problem, plan.table
    for kind in problem.kinds:
        owner = f"{kind.name}: " if kind.name else ""
        rate = assembly.control_rate(next(b for b in assembly.built if b.kind is kind))
        yield Assumption(
            f"{owner}The control loop steps at exactly {rate:g} Hz; that sampling and any true "
            "delay are part of the proof."
        )
    if problem.swarm and plan.agents > 1:
        late = "" if table.link_age else ", and add no age of their own"
        yield Assumption(f"The links are fixed and go both ways{late}.")
    elif plan.agents > 1 and problem.has_rate:
        yield Assumption("One vehicle of each kind flies.")
    elif problem.has_rate:
        yield Assumption("One vehicle flies; a swarm needs its [network].")
    else:
        yield Assumption("All agents step together, and see the flock at the same positions.")
    start = "Before the start, the vehicle and the source are at rest"
    yield Assumption(start + (", and the sensor has settled." if table.sensor_lag else "."))
    if (table.gust or table.source_speed) and any(a.latency for a in problem.autopilots):
        yield Assumption("No gust blows and the source is still until the first setpoint arrives.")
    exact = not (plan.error or (problem.field and problem.field.noise))
    absent = {
        "wind": not table.gust,
        "a field that moves": not table.source_speed,
        "collisions": True,
    }
    yield Assumption(
        f"The state is known exactly{', and the gradient has no error' * exact}. Not covered: "
        f"{listed([name for name, missing in absent.items() if missing])}."
    )
    if plan.readings:
        yield Assumption(
            "All sensors are read at one instant, and tilt does not move their offsets."
        )
    if table.source_speed:
        yield Assumption("The field moves as a whole with its source, and keeps its shape.")
