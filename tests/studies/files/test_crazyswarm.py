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
        ("robots:", "crazyflies:", "no robots section"),
        ("    enabled", "\tenabled", "line 3.*spaces"),
        ("<<: *first", "<<: &self {<<: *self}", "aliases"),
        pytest.param("robots:", ALIASES + "robots:", "aliases", id="aliases"),
        pytest.param("[1e-3", "[" * 50_000, "nest", id="brackets"),
    ],
)
def test_refusals(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_crazyswarm(saved(SETUP.replace(old, new)))


def test_radio_range_includes_its_boundary():
    places = {"a": (0.1, 0, 0), "b": (0.4, 0, 0), "c": (0.4, 0, 0.3), "d": (5, 0, 0)}
    robots = [Robot(name, place, "small", False) for name, place in places.items()]
    assert radio_edges(robots, 0.3) == [("a", "b", 1), ("b", "c", 1)]
    for radio_range in (0, -1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="radio range"):
            radio_edges(robots, radio_range)
