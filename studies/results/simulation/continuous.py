"""The flight of a study without [flight], in which the gradient is known at once."""

import math

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.results.controller_file import entry_of
from studies.results.simulation.cost import gradient_error
from studies.results.simulation.linear import LinearFlight
from studies.results.simulation.nonlinear import NonlinearFlight
from studies.results.simulation.scenario import Scenario, cost_of, start_of
from studies.results.simulation.squad import switch_at_random
from studies.results.simulation.trajectory import SAMPLES, Trajectory
from studies.setup.problem import Problem

MAX_STEPS = 500_000


def linear_step(assembly: Assembly) -> float:
    """A step short against the fastest pole that the field's curvature moves."""
    fastest = 0.0
    for response in Measurements(assembly).responses():
        alone = np.linalg.eigvals(response.axis.A)
        poles = response.poles[-1]
        moved = abs(poles[:, None] - alone).min(axis=1) > 0.02 * abs(poles)
        fastest = max(fastest, abs(poles[moved]).max(initial=0.0))
    return 0.1 / max(fastest, 1e-12)


def _flights(
    assembly: Assembly, scenario: Scenario, start: Array, dt: float
) -> tuple[list[tuple[np.ndarray, LinearFlight | NonlinearFlight]], float]:
    """For each kind its agents and their flight; and the time step, which a rigid body sets."""
    problem = assembly.problem
    if scenario.model == "nonlinear":
        rates = {b.kind.name: b.control_rate for b in assembly.built}
        dt = 1 / (max(rates.values()) * math.ceil(200 / max(rates.values())))
    flights: list[tuple[np.ndarray, LinearFlight | NonlinearFlight]] = []
    for index, kind in enumerate(problem.kinds):
        agents = np.flatnonzero(np.array(problem.fleet_agents) == index)
        builds = [built for built in assembly.built if built.kind is kind]
        if len(agents) and scenario.model == "linear":
            flights.append((agents, LinearFlight(builds, start[agents], dt)))
        elif len(agents):
            rate = 1 / (dt * max(round(1 / rates[kind.name] / dt), 1))
            entries = [entry_of(built, rate) for built in builds]
            flights.append((agents, NonlinearFlight(entries, start[agents], dt)))
    return flights, dt


def fly(problem: Problem, scenario: Scenario, most_steps: int, rough: bool) -> Trajectory:
    """A `rough` flight is shorter and takes long steps: it is good enough to draw its paths."""
    shape = (len(problem.fleet_agents), problem.dimensions)
    assembly, rng = Assembly(problem, {}), np.random.default_rng(scenario.seed)
    cost = cost_of(problem, scenario, shape[0], rng)
    distance = scenario.distance or problem.tables.limits.start_distance
    start, target = start_of(cost, shape, distance, rng)
    rate = assembly.rate_problem
    pace = rate.ceiling.rate if rate else 4 * Measurements(assembly).decay
    longest = linear_step(assembly) * (5 if rough else 1)
    span = (4 if rough else 12) / max(abs(pace), 1e-12)
    duration = scenario.duration or min(span, most_steps * longest)
    dt = min(longest, duration / (350 if rough else 2 * SAMPLES))
    flights, dt = _flights(assembly, scenario, start, dt)
    steps = max(round(duration / dt), 10)
    if steps > MAX_STEPS and scenario.duration:
        raise InputError(f"--duration: needs too many steps; give at most {MAX_STEPS * dt:.3g} s")
    steps = steps if scenario.duration else min(steps, most_steps)
    noise = problem.field.noise if problem.field and scenario.noise != "none" else 0.0
    switch_chance = dt / (scenario.dwell or steps * dt / 30)
    turning = rng.normal(size=(2, *shape))

    def positions() -> Array:
        y = np.empty(shape)
        for agents, flight in flights:
            y[agents] = flight.positions()
        return y

    def force(y: Array, before: Array, step: int) -> Array:
        gradient = cost.gradient(y)
        if not noise or target is None:
            return gradient
        angle = 60 * step / steps
        towards = math.cos(angle) * turning[0] + math.sin(angle) * turning[1]
        size = noise * float(np.linalg.norm(gradient))
        manner = scenario.noise or "adverse"
        return gradient + gradient_error(manner, size, y - target, y - before, towards)

    kept, tilts, y, before = [(0.0, start)], [0.0], start, start
    for step in range(1, steps + 1):
        now = force(y, before, step - 1)
        for agents, flight in flights:
            switch_at_random(flight, switch_chance, rng)
            flight.advance(now[agents])
        if scenario.model == "linear":
            change = force(positions(), y, step) - now
            for agents, flight in flights:
                flight.correct(change[agents])
        before, y = y, positions()
        lost = not abs(y).max() < 1e6 * (1 + abs(start).max())
        if step % max(steps // SAMPLES, 1) == 0 or lost:
            kept.append((step * dt, y))
            tilts += [tilt for _, flight in flights if (tilt := flight.tilt()) is not None]
        if lost and len(kept) > 4:
            break

    paths = np.array([y for _, y in kept])
    errors = [cost.gradient(y) for y in paths] if target is None else paths - target
    return Trajectory(
        scenario,
        cost,
        np.array([time for time, _ in kept]),
        paths,
        np.linalg.norm(errors, axis=(1, 2)),
        target,
        math.degrees(max(tilts)) if len(tilts) > 1 else None,
    )
