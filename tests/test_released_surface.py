"""Programs keep working: nothing that a release offered is gone."""

import pytest
import surface
from paths import FIXTURES

RELEASES = sorted(FIXTURES.glob("surface-*.txt"))


@pytest.mark.slow
def test_every_released_name_parameter_attribute_flag_and_json_key_is_still_there():
    today = surface.surface()
    assert len(RELEASES) >= 2
    for release in RELEASES:
        assert_offers(today, release)


def assert_offers(today, release):
    released = set(release.read_text(encoding="utf-8").splitlines())
    assert {line.split()[0] for line in released} >= {"name", "call", "attribute", "flag", "json"}
    assert sorted(released - today) == []

    def calls(lines):
        return {line.rpartition("(")[0] for line in lines if line.startswith("call ")}

    demands = [line for line in today - released if line.endswith((" required", " required)"))]
    demands = [line for line in demands if "(**" not in line]  # further keywords can be left out
    commands = {line.split()[1] for line in released if line.startswith("flag ")}
    assert [
        line
        for line in demands
        if line.rpartition("(")[0] in calls(released) or line.split()[1] in commands
    ] == []
