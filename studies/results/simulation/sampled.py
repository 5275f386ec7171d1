"""The flight of a study with [flight]: each vehicle under its Pilot, in either model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.results.controller_file import flown
from studies.results.simulation.bodies import in_space, linear_bodies, rigid_bodies, stock_bodies
from studies.results.simulation.cost import Cost
from studies.results.simulation.scenario import Scenario, cost_of, start_of
from studies.results.simulation.squad import Squad, switch_at_random
from studies.results.simulation.surroundings import Surroundings
from studies.results.simulation.trajectory import SAMPLES, Course, Promise, Trajectory
from studies.setup.problem import Problem
from studies.tables.schema import FlightTable
from vehicles.runtime.pilot import Pilot

MAX_PILOT_STEPS = 10_000_000


def _squads(
    assembly: Assembly, file: Mapping[str, Any], model: str, start: Array
) -> list[tuple[list[int], Squad]]:
    """For each kind of vehicle that has any, its agents and their squad."""
    problem, squads = assembly.problem, []
    names = file["formation"]["agents"] if file["formation"] else [None] * len(start)
    for index, kind in enumerate(problem.kinds):
        if not (agents := [i for i, own in enumerate(problem.fleet_agents) if own == index]):
            continue
        entries = [e for e in file["controllers"] if e["vehicle"] == (kind.name or None)]
        builds = [built for built in assembly.built if built.kind is kind]
        if model == "linear":
            entries, bodies = linear_bodies(builds, entries, start[agents])
        elif "parameters" in entries[0]["autopilot"]:
            bodies = stock_bodies(builds[0], entries[0], start[agents])
        else:
            bodies = rigid_bodies(entries, start[agents])
        first = {"vehicle": kind.name or None, "mode": entries[0]["mode"]}
        places = zip(agents, in_space(start[agents]), strict=True)
        pilots = [Pilot(file, place, agent=names[i], **first) for i, place in places]
        squads.append((agents, Squad(entries, pilots, bodies)))
    return squads


def _expected_duration(
    assembly: Assembly, file: Mapping[str, Any], distance: float, promise: Promise
) -> float:
    """Past the proved arrival, or else the cruise under the clip, and then the settling."""
    decay = Measurements(assembly).decay
    pace = max(abs(decay), 1e-12)
    plan = assembly.problem.flight
    if promise.time and plan and distance <= plan.start:
        # A final radius is a limit, which shows only once the approach has died away.
        return 1.15 * promise.time + (4 / pace if promise.final_radius else 0.0)
    problem, cruise = assembly.problem, 0.0
    share = len(problem.swarm.graph.informed) / problem.swarm.graph.agents if problem.swarm else 1
    for prefilter in (entry["prefilter"] for entry in file["controllers"]):
        if prefilter["max_gradient"] and "kp" in prefilter:
            speed = share * prefilter["max_gradient"] * prefilter["kp"] / prefilter["kd"]
            cruise = max(cruise, distance / speed)
    # An unstable loop cruises in like any other, and only then swings for ever.
    return (1.2 if decay > 0 else 4) * cruise + (8 if problem.has_rate else 4) / pace


def _trajectory(
    scenario: Scenario, cost: Cost, target: Array | None, promise: Promise, kept: list[Any]
) -> Trajectory:
    times, paths, source, tilts, speeds = (np.array(column) for column in zip(*kept, strict=True))
    if target is None:
        errors, distances = np.array([cost.gradient(y) for y in paths]), None
    else:
        errors = paths - target - source[:, None]
        distances = np.linalg.norm(errors, axis=2).max(axis=1)
    degrees = np.degrees(tilts.clip(0)) if tilts.max() >= 0 else None
    peak = None if degrees is None else float(degrees.max())
    course = Course(promise, distances, degrees, speeds, source)
    sizes = np.linalg.norm(errors, axis=(1, 2))
    return Trajectory(scenario, cost, times, paths, sizes, target, peak, course)


def fly(problem: Problem, scenario: Scenario, most_steps: int, promise: Promise) -> Trajectory:
    flight = problem.tables.flight or FlightTable()
    shape = (len(problem.fleet_agents), problem.dimensions)
    assembly, rng = Assembly(problem, {}), np.random.default_rng(scenario.seed)
    file = flown(assembly)
    file["within_limits"] = True
    cost = cost_of(problem, scenario, 1, rng)
    distance = scenario.distance or flight.range or problem.tables.limits.start_distance
    start, target = start_of(cost, shape, distance, rng)
    squads = _squads(assembly, file, scenario.model, start)

    period = min(1 / entry["control_rate"] for entry in file["controllers"])
    longest = MAX_PILOT_STEPS * period / shape[0]
    if (scenario.duration or 0) > longest:
        raise InputError(f"--duration: needs too many steps; give at most {longest:.3g} s")
    expected = _expected_duration(assembly, file, distance, promise)
    duration = max(scenario.duration or min(expected, most_steps * period, longest), 10 * period)

    noise = problem.field.noise if problem.field else 0.0
    pilot, places = squads[0][1].crew[0][0], np.zeros(shape) if target is None else target
    form = scenario.noise or "adverse"
    world = Surroundings(flight, noise, form, cost, pilot, places, 60 / duration, rng)
    bodies = {i: body for agents, s in squads for i, (_, body) in zip(agents, s.crew, strict=True)}
    ordered, far = [bodies[i] for i in range(shape[0])], 1e6 * (1 + abs(start).max())
    due, dwell = [0.0] * len(squads), scenario.dwell or duration / 30
    now, tilt, speed = 0.0, -1.0, 0.0
    kept: list[Any] = []
    while True:
        y = np.array([body.position()[: shape[1]] for body in ordered])
        if lost := not abs(y).max() < far:
            y = np.nan_to_num(y, nan=far).clip(-far, far)
        world.observe(now, y)
        for body in ordered:
            # A model with no tilt gives not a number, which `max` passes over in this order.
            own_tilt, own_speed = body.tilt_and_speed()
            tilt, speed = max(tilt, own_tilt), max(speed, own_speed)
        over = lost or now > duration - 1e-9
        if now >= len(kept) * duration / SAMPLES - 1e-9 or over:
            kept.append((round(now, 9), y, world.source, min(tilt, far), min(speed, far)))
            tilt, speed = -1.0, 0.0
        if over:
            return _trajectory(scenario, cost, target, promise, kept)
        for index, (agents, squad) in enumerate(squads):
            if due[index] < now + 1e-10:
                switch_at_random(squad, period / dwell, rng)
                squad.command([*map(world.gradient, agents)], [*map(world.positions, agents)])
                due[index] += squad.crew[0][0].period
        now, gusts = min(due), world.gusts()
        for agents, squad in squads:
            squad.fly_until(now, [gusts[i] for i in agents])
