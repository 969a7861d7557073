import tomllib
from pathlib import Path

import pytest

from hetpart_core.debian import WHEELS, non_free_source, stanzas

DEB822 = """# a comment

Types: deb
URIs: http://mirror.example/security
Suites: stable-security
Components: main

Types: deb
# another
URIs: http://mirror.example/debian
Suites: stable stable-updates
Components: main
Signed-By: /keys/debian.gpg
"""
WANTED = "Types: deb\nURIs: http://mirror.example/debian\nSuites: stable\nComponents: non-free\n"


def target(entry, component="main", codename="bookworm", label="Debian"):
    return (
        f"Identifier: Packages\nLabel: {label}\nCodename: {codename}\nRelease: stable\n"
        f"Component: {component}\nSourcesentry: {entry}\n\n"
    )


@pytest.mark.parametrize(
    ("name", "text", "keyring"),
    [
        ("debian.sources", DEB822, "Signed-By: /keys/debian.gpg\n"),
        ("sources.list", "# c\ndeb http://mirror.example/debian stable main\n", ""),
        (
            "a.list",
            "\ndeb [arch=amd64 signed-by=/k.gpg] http://mirror.example/debian stable main",
            "Signed-By: /k.gpg\n",
        ),
    ],
)
def test_non_free_takes_the_uri_suite_and_keyring_of_main(name, text, keyring, tmp_path):
    (tmp_path / name).write_text(text)
    others = target("x:1", label="Debian-Security") + target("x:1", codename="bookworm-updates")
    assert non_free_source(stanzas(others + target(f"{tmp_path / name}:2"))) == WANTED + keyring


def test_nothing_is_added_where_non_free_is_enabled_or_the_system_is_another():
    assert non_free_source(stanzas(target("x:1") + target("y:1", "non-free"))) is None
    assert non_free_source(stanzas(target("x:1", label="Ubuntu"))) is None


def test_the_wheels_are_those_of_the_extra_all():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert list(WHEELS) == project["optional-dependencies"]["all"]
