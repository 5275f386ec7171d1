"""The exact check. It uses no solver, no rounding and none of the code that builds the LMIs.

Each function returns if its claim is proved and raises `Refuted` if not.
"""

from certify.certificate import Certificate, FieldClass, Proof
from certify.exact.arithmetic import Refuted, require
from certify.exact.flocking import check_flock
from certify.exact.network import check_network
from certify.exact.rate import check_envelope, check_rate

__all__ = ["Refuted", "check", "check_envelope", "check_flock", "check_network", "check_rate"]


def check(certificate: Certificate) -> None:
    """Check every claim in a certificate."""
    c = certificate
    require(c.rate is not None or c.flocking is not None, "it claims neither a rate nor a flock")
    if c.network:
        check_network(c.network)
    for flock in (c.flocking, c.flocking_tolerated):
        if flock:
            check_flock(flock)
    if c.rate is None:
        require(c.envelope is None, "it has an envelope but no rate")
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
        check_envelope(c.loops, field, c.envelope)
