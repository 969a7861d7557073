"""Installs every outside tool on Debian: `python -m hetpart_core.debian [PACKAGE...]`.

apt installs MPI, ParMETIS, Zoltan, Scotch and any further packages named, through sudo unless root
runs this. pip installs the wheels beside this Python. Existing apt sources are left as they are.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

SOURCE = Path("/etc/apt/sources.list.d/hetpart-non-free.sources")
PACKAGES = ("openmpi-bin", "scotch")
# The names of these hold a version, which differs between releases.
LIBRARIES = ("^libparmetis[0-9.]+(t64)?$", "^libtrilinos-zoltan-[0-9.]+(t64)?$")
WHEELS = (
    "h5py>=3.12.1; python_version < '3.15'",
    "kaminpar>=3.7; python_version < '3.14'",
    "mpi4py>=3.1.4",
    "mtkahypar>=1.7",
    "netCDF4>=1.7.2",
)

Stanza = dict[str, str]


def stanzas(text: str) -> list[Stanza]:
    """Paragraphs of `Key: value` lines, as apt prints them and as .sources files hold them."""
    found: list[Stanza] = [{}]
    key = ""
    for line in text.splitlines():
        if not line.strip():
            found.append({})
        elif line[0].isspace() and key in found[-1]:
            found[-1][key] += "\n" + line
        elif not line.startswith("#"):
            key, _, value = line.partition(":")
            found[-1][key := key.lower()] = value.strip()
    return [stanza for stanza in found if stanza]


def non_free_source(targets: Iterable[Stanza]) -> str | None:
    """A source of non-free beside the release's main, or None if there is one or this is not Debian.

    `targets` are those of `apt-get indextargets`.
    """
    release = [
        target
        for target in targets
        if target.get("identifier") == "Packages"
        and target.get("label") == "Debian"
        and "-" not in target.get("codename", "-")  # not its updates or backports
    ]
    main = next((target for target in release if target.get("component") == "main"), None)
    if main is None or any(
        t.get("component") == "non-free" and t["codename"] == main["codename"] for t in release
    ):
        return None
    uri, keyring = _as_written(main)
    fields = {
        "Types": "deb",
        "URIs": uri,
        "Suites": main["release"],
        "Components": "non-free",
        "Signed-By": keyring,
    }
    return "".join(f"{key}: {value}\n" for key, value in fields.items() if value)


def _as_written(target: Stanza) -> tuple[str, str | None]:
    """The URI and the keyring of a target's source. apt refuses a second source with another keyring."""
    name, _, number = target["sourcesentry"].rpartition(":")
    text = Path(name).read_text()
    if name.endswith(".sources"):
        stanza = stanzas(text)[int(number) - 1]
        return stanza["uris"].split()[0], stanza.get("signed-by")
    words = text.splitlines()[int(number) - 1].replace("[", " ").replace("]", " ").split()
    keyring = next((word.partition("=")[2] for word in words if word.startswith("signed-by=")), None)
    return words[words.index(target["release"]) - 1], keyring


def _ask(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _run(*command: str, as_root: bool = True, feed: str | None = None) -> None:
    if as_root and os.geteuid():
        command = ("sudo", *command)
    print("+", shlex.join(command), flush=True)
    subprocess.run(command, check=True, input=feed, text=True)


def install(further: Iterable[str]) -> None:
    # An earlier run's source would be listed twice if non-free has been enabled since.
    if SOURCE.exists():
        _run("rm", str(SOURCE))
    _run("apt-get", "update", "-qq")
    if source := non_free_source(stanzas(_ask("apt-get", "indextargets"))):
        print("Enabling Debian's non-free component, which holds ParMETIS; mind its licence.")
        _run("tee", str(SOURCE), feed=source)
        _run("chmod", "644", str(SOURCE))
        _run("apt-get", "update", "-qq")
    libraries = []
    for pattern in LIBRARIES:
        found = _ask("apt-cache", "search", "--names-only", pattern).split()
        if not found:
            sys.exit(f"error: apt offers no package that matches {pattern}")
        libraries.append(found[0])
    apt = ("env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-qq", "--no-install-recommends")
    _run(*apt, *PACKAGES, *libraries, *further)
    _run(sys.executable, "-m", "pip", "install", "--quiet", *WHEELS, as_root=False)


def main() -> None:
    parser = argparse.ArgumentParser("python -m hetpart_core.debian", description=__doc__)
    parser.add_argument("packages", nargs="*", metavar="PACKAGE", help="further Debian packages")
    further = parser.parse_args().packages
    if not shutil.which("apt-get"):
        sys.exit("error: this installs with apt-get, which was not found; see docs/outside-tools.md")
    try:
        install(further)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
