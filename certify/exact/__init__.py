"""The exact check. It uses no solver, and none of the code that builds the LMIs.

Each function returns if its claim is proved and raises `Refuted` if not.
"""

from certify.certificate import Certificate, FieldClass, Flight, Proof
from certify.exact.arithmetic import Refuted, require
from certify.exact.descent import check_descent
from certify.exact.flight import check_arrival, check_rest
from certify.exact.flocking import check_flock
from certify.exact.network import check_network
from certify.exact.peaks import check_peaks
from certify.exact.rate import check_envelope, check_rate
from certify.exact.readings import check_readings

__all__ = ["Refuted", "check", "check_envelope", "check_flock", "check_network", "check_rate"]


def check(certificate: Certificate) -> None:
    """Check every claim in a certificate."""
    c = certificate
    require(c.rate is not None or c.flocking or c.descent, "it claims neither a rate nor a flock")
    if c.network:
        check_network(c.network)
    for flock in filter(None, (c.flocking, c.flocking_tolerated)):
        check_flock(flock)
    if c.descent:
        check_descent(c.descent, c.path)
    flight = c.flight or Flight(1, 1.0, None, ())
    if flight.readings:
        check_readings(flight.readings)
    for peaks in flight.peaks:
        check_peaks(peaks)
    if c.rate is None:
        require(not c.envelope, "it has an envelope but no rate")
        require(not (flight.arrival or flight.time or flight.rest), "it has a flight but no rate")
        return
    if c.curvature is None or c.multiplier is None:
        raise Refuted("it has a rate but lacks the curvature or the multiplier")
    field = FieldClass(*c.curvature, c.path)
    if c.network:
        lower, upper = c.network.lower, c.network.upper
        require(
            lower is not None and field.m <= lower.bound and upper.bound <= field.L,
            "the curvature does not cover the network's bounds",
        )
    check_rate(c.loops, field, Proof(c.rate, c.multiplier, c.X))
    if c.envelope:
        require(flight.max_gradient is None, "an envelope does not hold under a clip")
        check_envelope(c.loops, field, c.envelope)
    if flight.arrival or flight.time is not None:
        check_arrival(c.loops, field, flight)
    if flight.rest:
        check_rest(c.loops, field, flight)
    require(flight.max_gradient is None or flight.arrival, "under a clip, a rate needs an arrival")
