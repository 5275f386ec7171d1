import pytest

from studies.errors import InputError
from studies.files.crazyswarm import Robot, radio_edges, read_crazyswarm

SETUP = """\
robots:
  007: &first
    enabled: true
    initial_position: [1e-3, 0., -1]
    type: small
  spare: {enabled: false}
  lifter:
    <<: *first
    Type: large
robot_types:
  small: {big_quad: false}
  large: {big_quad: yes}
"""
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


def test_enabled_robots(saved):
    assert read_crazyswarm(saved(SETUP)) == (
        Robot("007", (0.001, 0, -1), "small", False),
        Robot("lifter", (0.001, 0, -1), "large", True),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spare", "lifter", "line 7.*twice"),
        ("enabled: true", "enabled: false", "no robot is enabled"),
        ("enabled: true", "enabled: maybe", "true or false"),
        ("enabled: true", "enable: true", "has no enabled"),
        ("1e-3", "0,5", "line 4.*three finite numbers"),
        ("1e-3", ".nan", "three finite numbers"),
        ("type: small", "type: tiny", "unknown type"),
        ("[1e-3, 0., -1]", "[" * 20 + "]" * 20, "nested"),
        ("robots:", "drones:", "no robots or crazyflies section"),
        ("robots:", "crazyflies:", "must be a list"),
        ("robots:", "crazyflies: []\nrobots:", "both"),
        ("    enabled", "\tenabled", "line 3.*spaces"),
        ("<<: *first", "<<: &self {<<: *self}", "aliases"),
        pytest.param("robots:", ALIASES + "robots:", "aliases", id="aliases"),
        pytest.param("[1e-3", "[" * 50_000, "nest", id="brackets"),
    ],
)
def test_refusals(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_crazyswarm(saved(SETUP.replace(old, new)))


FIRST_VERSION = """\
crazyflies:
- {id: 3, channel: 100, initialPosition: [1.5, 0, 0.0], type: medium}
- id: "012"
  initialPosition: [0, -1, 0]
"""


def test_crazyswarm_1(saved):
    path = saved(FIRST_VERSION)
    assert read_crazyswarm(path) == (
        Robot("cf3", (1.5, 0, 0), "medium", True),
        Robot("cf12", (0, -1, 0), "default", False),
    )
    saved("crazyflieTypes: {default: {bigQuad: True}, medium: {}}", "crazyflieTypes.yaml")
    assert [robot.big_quad for robot in read_crazyswarm(path)] == [False, True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"012"', "0x3", "line 3.*cf3 appears twice"),
        ("id: 3", "id: three", "line 2.*whole number"),
        ("id: 3,", "", "has no id"),
        ("[0, -1, 0]", "[0, -1]", "line 4.*initialPosition of cf12"),
    ],
)
def test_refusals_of_crazyswarm_1(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_crazyswarm(saved(FIRST_VERSION.replace(old, new)))


def test_radio_range_includes_its_boundary():
    places = {"a": (0.1, 0, 0), "b": (0.4, 0, 0), "c": (0.4, 0, 0.3), "d": (5, 0, 0)}
    robots = [Robot(name, place, "small", False) for name, place in places.items()]
    assert radio_edges(robots, 0.3) == [("a", "b", 1), ("b", "c", 1)]
    for radio_range in (0, -1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="radio range"):
            radio_edges(robots, radio_range)
