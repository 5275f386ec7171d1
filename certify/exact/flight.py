"""The exact check of an arrival time and of a final radius (docs/theory.md, "Arrival")."""

from fractions import Fraction
from math import isqrt

from certify.certificate import FieldClass, Flight, Ladder, Loop, Rung
from certify.exact.arithmetic import Refuted, exact, positive_definite, require
from certify.exact.growth import exp_above, exp_below
from certify.exact.rate import check_multiplier, check_start, check_storage, dissipation, order
from certify.exact.wiring import wire
from certify.uncertainties import Age, Lag, Links, Noise


def check_arrival(loops: tuple[Loop, ...], field: FieldClass, flight: Flight) -> None:
    """The storage starts under the first radius, and falls to each next one in the time given."""
    if not (ladder := flight.arrival) or flight.time is None:
        raise Refuted("an arrival needs its ladder and its time")
    floors = _check_rungs(loops, field, flight, ladder)
    radii = [Fraction(rung.radius) ** 2 for rung in ladder.rungs] + [Fraction(ladder.radius) ** 2]
    require(flight.start > 0, "the distance at the start is not positive")
    allowance = radii[0] / (flight.agents * Fraction(flight.start) ** 2)
    check_start(loops, field, ladder.multiplier, ladder.X, allowance)
    total = max(Fraction(loop.latency) for loop in loops)
    for rung, floor, top, bottom in zip(ladder.rungs, floors, radii, radii[1:], strict=False):
        total += Fraction(rung.duration)
        fall = exp_below(2 * Fraction(rung.rate) * Fraction(rung.duration))
        require(
            floor < bottom <= top and top - floor <= fall * (bottom - floor),
            "the distance does not reach the next radius in the time given",
        )
    require(total <= Fraction(flight.time), "the arrival time is less than the sum of its parts")


def check_rest(loops: tuple[Loop, ...], field: FieldClass, flight: Flight) -> None:
    """The one rung holds for ever: there is no clip, or the arrival brings the flight within it."""
    assert flight.rest
    floors = _check_rungs(loops, field, flight, flight.rest)
    check_start(loops, field, flight.rest.multiplier, flight.rest.X, None)
    require(
        len(floors) == 1 and floors[0] <= Fraction(flight.rest.radius) ** 2,
        "the final radius is too small",
    )
    require(
        flight.max_gradient is None
        or (flight.arrival and flight.arrival.radius <= flight.rest.rungs[0].radius),
        "the flight is not shown to come where its final radius holds",
    )


def _check_rungs(
    loops: tuple[Loop, ...], field: FieldClass, flight: Flight, ladder: Ladder
) -> list[Fraction]:
    """V' + 2 alpha V + 2 supply < 2 alpha Σ gain |push|² on each rung. Returns Σ gain size²."""
    check_storage(loops, field, ladder.multiplier, ladder.X)
    check_multiplier(ladder.clip)
    require(not any(ladder.multiplier.popov), "a ladder takes no Popov terms")
    require(ladder.rungs and ladder.radius > 0 and flight.agents > 0, "a ladder is empty")
    top = max(rung.rate for rung in ladder.rungs)
    L, floors = exact(field.L), []
    for rung in ladder.rungs:
        require(len(rung.gains) == len(flight.pushes), "a rung needs a gain for each push")
        require(
            min(rung.rate, rung.radius) > 0 and min(rung.weights + rung.gains) >= 0,
            "a rung has a negative rate, radius or weight",
        )
        _check_clip(field, flight, rung, Fraction(top))
        sizes = (push.count * Fraction(push.size) ** 2 for push in flight.pushes)
        floors.append(
            sum((Fraction(g) * s for g, s in zip(rung.gains, sizes, strict=True)), Fraction(0))
        )
    filters = order(ladder.multiplier) + order(ladder.clip)
    for index, (loop, X) in enumerate(zip(loops, ladder.X, strict=True)):
        for mode in loop.modes:
            wirings = {
                clipped: wire(loops, index, mode, field.path, filters, top, clipped, flight.pushes)
                for clipped in {rung.theta < 1 for rung in ladder.rungs}
            }
            for rung in ladder.rungs:
                w = wirings[rung.theta < 1]
                v, pull = w.sensed - w.cut, exact(rung.pull)
                facts = [
                    (w.u - exact(field.m) * w.seen, L * w.seen - w.u),
                    (v - exact(rung.theta) * w.sensed, w.cut),
                    (v - exact(rung.slope) * w.seen, L * w.seen - v),
                    (w.sensed, v - pull * w.y),
                ]
                half = dissipation(w, field, ladder.multiplier, exact(X), rung.rate, ladder.clip)
                for weight, (a, b) in zip(rung.weights, facts, strict=True):
                    half += (exact(weight) * a).T @ b
                half += (exact(rung.weights[3]) * exact(0.25) * pull * pull * w.y).T @ w.y
                for gain, push in zip(rung.gains, w.pushes, strict=True):
                    half -= (exact(rung.rate) * exact(gain) * push).T @ push
                require(positive_definite(-(half + half.T)), "the LMI of a rung does not hold")
    return floors


def _check_clip(field: FieldClass, flight: Flight, rung: Rung, top: Fraction) -> None:
    """While the distance is under the radius, the clip passes `theta`, `slope` and `pull`."""
    m, L, channels = Fraction(field.m), Fraction(field.L), field.path.channels
    require(
        0 <= rung.theta <= 1 and 0 <= rung.slope <= m, "a rung's theta or slope is out of range"
    )
    require(
        not rung.weights[2] or (flight.agents == 1 and not field.path.after),
        "the clipped curvature is known only for one vehicle that clips its gradient directly",
    )
    if flight.max_gradient is None:
        return
    level = Fraction(flight.max_gradient)
    require(0 <= Fraction(rung.pull) * Fraction(rung.radius) <= level, "the clip keeps less pull")
    # An old position was further off than the present one, by no more than the top rate allows.
    reach, steepest = Fraction(rung.radius), L
    for channel in channels:
        if isinstance(channel, Noise):
            # All the noise may fall on one vehicle, and each may have been furthest off in turn.
            reach *= 1 + Fraction(channel.share) * (isqrt(flight.agents - 1) + 1)
        elif isinstance(channel, Lag):
            require(top * Fraction(channel.time) < 1, "the rate is too high for the sensor's lag")
            reach /= 1 - top * Fraction(channel.time)
        elif isinstance(channel, Age | Links):
            reach *= exp_above(top * Fraction(channel.time))
            steepest += Fraction(channel.strength) if isinstance(channel, Links) else 0
        else:
            raise Refuted("the clip is not covered behind this channel")
    rho, slope = level / reach, Fraction(rung.slope)
    require(rho > 0 and Fraction(rung.theta) * steepest <= rho, "the clip passes less than theta")
    require(
        not rung.weights[2]
        or rho**2 >= m * L
        or ((rho**2 + slope * L) * (m + L)) ** 2 <= 4 * m * L * ((slope + L) * rho) ** 2,
        "the clip leaves less curvature than the rung's slope",
    )
