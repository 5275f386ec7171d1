"""Values that are valid but probably not what was meant, or that have no effect."""

from collections.abc import Iterator

import numpy as np

from studies.setup.problem import Problem


def cautions(problem: Problem) -> list[str]:
    found = list(_of_formation(problem))
    for kind in problem.kinds:
        owner = f"{kind.name}: " if kind.name else ""
        for variant in kind.variants:
            found += [owner + line for line in variant.autopilot.cautions()]
    if (overshoot := problem.tables.limits.max_overshoot) and overshoot > 1:
        found.append(f"limits.max_overshoot is a share: {overshoot:g} allows {overshoot:.0%}.")
    return list(dict.fromkeys(found))


def _of_formation(problem: Problem) -> Iterator[str]:
    table, swarm = problem.tables.network, problem.swarm
    if not (table and table.formation and swarm):
        return
    if (names := swarm.roster.names) and table.agents is None:
        yield (
            "network.formation is taken in the order in which the links name the agents: "
            f"{', '.join(names[:8])}{', …' * (len(names) > 8)}. List them under network.agents to "
            "set the order."
        )
    if np.ptp(np.array(table.formation)[:, problem.dimensions :], axis=0).any():
        yield (
            f"network.formation has more coordinates than the study's {problem.dimensions}, and "
            "the rest are left out; raise vehicle.dimensions to use them."
        )
