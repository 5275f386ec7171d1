"""What is known of the clip while the distance is under a radius (docs/theory.md, "Arrival")."""

import math
from dataclasses import dataclass
from functools import cached_property

from certify.certificate import FieldClass
from certify.channels.kinds import growth
from certify.uncertainties import Age, Lag, Links, Noise

_SPARE = 1 - 1e-9


@dataclass(frozen=True)
class Clip:
    """`level` is the lowest clip of any vehicle. No rung's rate is above `top_rate`."""

    field: FieldClass
    level: float | None
    agents: int
    top_rate: float

    @property
    def direct(self) -> bool:
        """Whether one vehicle clips the field's gradient itself, which says much more of it."""
        return self.agents == 1 and not self.field.path.after

    @property
    def overshoot(self) -> float:
        """About the kappa to expect. Where the clip is not direct, the storage must hold f."""
        return (
            1.3
            if self.direct or not self.level
            else max(math.sqrt(self.field.L / self.field.m), 1.3)
        )

    @cached_property
    def _swell(self) -> float:
        """How much further off a position can be that still bears on the gradient in use."""
        swell = 1 + self.field.noise * (math.isqrt(self.agents - 1) + 1)
        for c in self.field.path.channels:
            if isinstance(c, Lag):
                swell /= max(1 - self.top_rate * c.time, 1e-9)
            elif isinstance(c, Age | Links):
                swell *= growth(self.top_rate * c.time)
            else:
                assert isinstance(c, Noise)
        return swell / _SPARE

    @cached_property
    def free_radius(self) -> float:
        """Within this, nothing is clipped."""
        links = sum(c.strength for c in self.field.path.channels if isinstance(c, Links))
        return (self.level or math.inf) / (self.field.L + links) / self._swell

    @property
    def knee(self) -> float:
        """Beyond this, the clip slows the flattest field's flight."""
        if self.direct:
            return self.free_radius * math.sqrt(self.field.L / self.field.m)
        return max((self.level or math.inf) / (2 * self.field.m), self.free_radius)

    def theta(self, radius: float) -> float:
        """The least share of the gradient that passes."""
        return min(self.free_radius / radius, 1.0)

    def slope(self, radius: float) -> float:
        """The least curvature that the clipped gradient seems to have."""
        m, L = self.field.m, self.field.L
        if not self.direct or radius <= self.knee:
            return m * self.direct
        rho, cosine = L * self.free_radius / radius, 2 * math.sqrt(m * L) / (m + L)
        return min(rho * (L * cosine - rho) / max(L - rho * cosine, 1e-300), m) * _SPARE

    def pull(self, radius: float) -> float:
        """The clipped gradient v keeps s·v >= pull · s·y - (pull |y| / 2)², for the sensed s."""
        return min((self.level or math.inf) / radius * _SPARE, 2 * self.field.m)

    def pace(self, radius: float, spare: float = 0.25) -> float:
        """About the share of its rate that a flight keeps at this radius."""
        if self.direct:
            return self.slope(radius) / self.field.m
        # The pull serves only as far as the storage can spare it from damping the vehicles.
        share, theta = self.pull(radius) / self.field.m, self.theta(radius)
        return theta + (1 - theta) * spare * share * (1 - share / 4)
