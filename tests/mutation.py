"""One random change to nested tables, as a slip of the hand or a damaged file might make."""

import copy
import random

ODD = [None, True, 0, -1, 2, 0.5, 1e-300, 1e300, 10**40, float("nan"), float("inf"), "", "x"]
ODD += [[], [[]], [1], [1.0, 2.0], [[1.0]], [[1, 2], [3]], {}, {"x": 1}]


def _places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in list(keys)[:16]:
        yield node, key
        yield from _places(node[key])


def mutated(data, seed):
    rng, data = random.Random(seed), copy.deepcopy(data)
    places = list(_places(data))
    named = [place for place in places if isinstance(place[1], str)]
    node, key = rng.choice(rng.choice([places, named]))
    action = rng.random()
    if action < 0.15:
        del node[key]
    elif action < 0.55 and isinstance(node[key], float):
        node[key] *= rng.choice([-1, 0.5, 2, 1e-9, 1e9])
    else:
        node[key] = copy.deepcopy(rng.choice(ODD))
    return data


def changed(data, path, change):
    """A copy in which `change` has been applied to the value at a path such as `X.0.1`."""
    here = data = copy.deepcopy(data)
    *steps, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for step in steps:
        here = here[step]
    here[last] = change(here[last])
    return data
