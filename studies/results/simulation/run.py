"""One simulated flight, and the decay measured on it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from certify.certificate import Array
from studies.errors import InputError
from studies.loops.assembly import Assembly
from studies.loops.measurements import Measurements
from studies.results.controller_file import entry_of
from studies.results.simulation.cost import Cost, gradient_error
from studies.results.simulation.fields import make_field
from studies.results.simulation.linear import LinearFlight
from studies.results.simulation.nonlinear import NonlinearFlight
from studies.setup.problem import Problem

MAX_AGENTS = 2000
MAX_STEPS, DEFAULT_STEPS = 500_000, 50_000
SAMPLES = 1000
FLOOR = 1e-9
"""Below this share of the error at the start, rounding takes over and decay is not measured."""


@dataclass(frozen=True)
class Scenario:
    """Each agent starts `distance` from its place. `dwell` is the mean stay in a mode.

    The noise is adverse unless another is named.
    """

    model: Literal["linear", "nonlinear"] = "linear"
    field: Literal["quadratic", "non-quadratic", "flat", "steep"] = "quadratic"
    noise: Literal["adverse", "resonant", "random", "none"] | None = None
    duration: float | None = None
    distance: float | None = None
    dwell: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("duration", "distance", "dwell"):
            if (value := getattr(self, name)) is not None and not 1e-9 < value < 1e9:
                raise InputError(f"--{name}: give a positive number")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`paths` is (time, agent, axis). `errors` is |y - y*|, or |∇f| for a flock."""

    scenario: Scenario
    cost: Cost
    times: Array
    paths: Array
    errors: Array
    target: Array | None
    peak_tilt_deg: float | None

    @property
    def _outline(self) -> Array:
        """The largest error still to come, as a share of the first."""
        return np.asarray(np.maximum.accumulate(self.errors[::-1])[::-1] / self.errors[0])

    @property
    def converged(self) -> bool:
        return bool(self._outline[int(0.9 * len(self.times))] < 0.01)

    @property
    def outcome(self) -> str:
        """In words. A flight that is cut short while its error still falls has not failed."""
        if self.converged:
            return "converges"
        last, middle = (self._outline[int(share * len(self.times))] for share in (0.8, 0.4))
        cut_short = self.scenario.duration and last < middle <= 1
        falls = cut_short or last < 0.7 * middle
        return "is still settling at the end" if falls else "does not converge"

    @property
    def decay(self) -> float:
        """The slope of the outline on a log scale, in 1/s, leaving out the first fifth."""
        outline = self._outline
        if outline[len(outline) // 2] >= 1:
            outline = np.maximum.accumulate(self.errors) / self.errors[0]
        count = max(int(np.sum(outline > FLOOR)), 4)
        part = slice(count // 5, count - count // 10)
        slope = np.polyfit(self.times[part], np.log(np.maximum(outline[part], 1e-300)), 1)[0]
        return -float(slope) if abs(slope * self.times[-1]) > 1e-9 else 0.0

    def settling_time(self, tolerance: float) -> float | None:
        inside = self._outline <= tolerance
        return float(self.times[inside.argmax()]) if inside.any() else None


def _cost(problem: Problem, scenario: Scenario, agents: int, rng: np.random.Generator) -> Cost:
    table = problem.tables.field
    if table is None:
        raise InputError(
            "flocking: a Lipschitz constant alone gives nothing to fly; add [field], [network] and "
            "the potential's stiffness and distance"
        )
    size = problem.dimensions * (1 if problem.swarm else agents)
    field = make_field(scenario.field, *table.curvature, size, rng)
    return Cost(field, problem.swarm, None if problem.has_rate else problem.tables.flocking)


def _start(
    cost: Cost, shape: tuple[int, int], distance: float, rng: np.random.Generator
) -> tuple[Array, Array | None]:
    """Where the agents begin, and where they should end if that is known."""
    heading = np.array([-2.0, -1.0, -1.0])[: shape[1]]
    heading = heading / np.linalg.norm(heading)
    if p := cost.potential:
        spacing = math.sqrt(((1 + p.epsilon * p.distance) ** 2 - 1) / p.epsilon)
        return distance * heading + 0.5 * spacing * rng.normal(size=shape), None
    offsets = heading + (0.3 * rng.normal(size=shape) if shape[0] > 1 else np.zeros(shape))
    target = cost.minimiser(shape)
    return target + distance * offsets / np.linalg.norm(offsets, axis=1, keepdims=True), target


def _linear_step(assembly: Assembly) -> float:
    """A step short against the fastest pole that the field's curvature moves."""
    fastest = 0.0
    for response in Measurements(assembly).responses():
        alone = np.linalg.eigvals(response.axis.A)
        poles = response.poles[-1]
        moved = abs(poles[:, None] - alone).min(axis=1) > 0.02 * abs(poles)
        fastest = max(fastest, abs(poles[moved]).max(initial=0.0))
    return 0.1 / max(fastest, 1e-12)


def _flights(
    assembly: Assembly, scenario: Scenario, start: Array, duration: float
) -> tuple[list[tuple[np.ndarray, LinearFlight | NonlinearFlight]], float]:
    """For each kind its agents and their flight; and the time step."""
    problem = assembly.problem
    rates = {b.kind.name: assembly.control_rate(b) for b in assembly.built}
    dt = min(_linear_step(assembly), duration / (2 * SAMPLES))
    if scenario.model == "nonlinear":
        dt = 1 / (max(rates.values()) * math.ceil(200 / max(rates.values())))
    flights: list[tuple[np.ndarray, LinearFlight | NonlinearFlight]] = []
    for index, kind in enumerate(problem.kinds):
        agents = np.flatnonzero(np.array(problem.fleet_agents) == index)
        builds = [built for built in assembly.built if built.kind is kind]
        if len(agents) and scenario.model == "linear":
            flights.append((agents, LinearFlight(builds, start[agents], dt)))
        elif len(agents):
            rate = 1 / (dt * max(round(1 / rates[kind.name] / dt), 1))
            entries = [entry_of(built, rate, problem.riccati) for built in builds]
            flights.append((agents, NonlinearFlight(entries, start[agents], dt)))
    return flights, dt


def simulate(problem: Problem, scenario: Scenario, most_steps: int = DEFAULT_STEPS) -> Trajectory:
    """Fly the study's own design from rest. Modes, and the corners of tolerances, switch at random.

    `most_steps` bounds a flight whose duration is not given.
    """
    shape = (len(problem.fleet_agents), problem.dimensions)
    if shape[0] > MAX_AGENTS:
        raise InputError(f"network: at most {MAX_AGENTS:,} agents are simulated; try a smaller one")
    assembly, rng = Assembly(problem, {}), np.random.default_rng(scenario.seed)
    cost = _cost(problem, scenario, shape[0], rng)
    distance = scenario.distance or problem.tables.limits.start_distance
    start, target = _start(cost, shape, distance, rng)
    rate = assembly.rate_problem
    pace = rate.ceiling.rate if rate else 4 * Measurements(assembly).decay
    duration = scenario.duration or min(
        12 / max(abs(pace), 1e-12), most_steps * _linear_step(assembly)
    )
    flights, dt = _flights(assembly, scenario, start, duration)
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
            if flight.mode_count > 1 and rng.random() < switch_chance:
                flight.mode = (
                    flight.mode + int(rng.integers(1, flight.mode_count))
                ) % flight.mode_count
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
