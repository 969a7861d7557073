"""Makes the static library and the headers for programs that link hetpart in place of METIS and ParMETIS."""

import ctypes.util
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hetpart_core.errors import InputError, PartitionerError, warn
from hetpart_core.io.atomic import write_whole
from hetpart_core.substitute.building import SOURCES, built, c_compiler, mpi_compiler, settings_header
from hetpart_core.substitute.launching import server_script
from hetpart_core.substitute.widths import Widths, widths_of

ARCHIVE = "libhetpart_metis.a"
USUAL = Widths(32, 32, "5.1")  # as METIS comes


class Library(NamedTuple):
    folder: Path
    widths: Widths
    has_parmetis: bool

    @property
    def cflags(self) -> list[str]:
        return [f"-I{self.folder}"]

    @property
    def libs(self) -> list[str]:
        return [str(self.folder / ARCHIVE), "-ldl"]


def make_library(stated: Mapping[str, Any], folder: Path | None = None) -> Library:
    """Write the library and its headers for the `stated` widths, or else those of this computer's METIS."""
    installed = None if len(stated) == len(USUAL) else ctypes.util.find_library("metis")
    widths = ((widths_of(installed) if installed else None) or USUAL)._replace(**stated)
    defined = {
        "IDXTYPEWIDTH": widths.index_bits,
        "REALTYPEWIDTH": widths.real_bits,
        "METIS_VER_MINOR": widths.metis_version[-1],
    }
    public = {"hetpart_widths.h": "".join(f"#define {name} {value}\n" for name, value in defined.items())}
    headers = public | settings_header(server_script({}), " ".join(map(str, widths)))

    def compiled(compiler: list[str], *names: str) -> dict[str, bytes]:
        return {f"{name}.o": built(compiler, [f"{name}.c"], ["-c", "-DLINKED"], headers) for name in names}

    objects = compiled(c_compiler(), "call", "metis", "auxiliary")
    try:
        objects |= compiled(mpi_compiler(), "parmetis", "relay")
    except PartitionerError as error:
        warn(f"the library has only the routines of METIS, as {error}")
    folder = (folder or _usual_folder(objects)).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror}; name another folder with -o") from None
    files = {name: (SOURCES / name).read_bytes() for name in ("metis.h", "parmetis.h")}
    for name, content in (
        files | {name: text.encode() for name, text in public.items()} | {ARCHIVE: _archived(objects)}
    ).items():
        path = folder / name
        if path.exists() and name in files and b"HETPART_" not in path.read_bytes():
            raise InputError(f"{path}: this header is not hetpart's, and stays as it is; name another folder")
        if not path.exists() or path.read_bytes() != content:  # or make would build everything again
            write_whole(path, content)
    return Library(folder, widths, "relay.o" in objects)


def _usual_folder(objects: Mapping[str, bytes]) -> Path:
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(personal, "hetpart", f"library-{hashlib.sha256(b''.join(objects.values())).hexdigest()[:16]}")


def _archived(objects: Mapping[str, bytes]) -> bytes:
    if not (archiver := shutil.which(os.environ.get("AR") or "ar")):
        raise PartitionerError("hetpart needs ar to make its library; install binutils, or name it in AR")
    with tempfile.TemporaryDirectory(prefix="hetpart-") as folder:
        for name, code in objects.items():
            Path(folder, name).write_bytes(code)
        done = subprocess.run(
            [archiver, "rcsD", ARCHIVE, *objects], cwd=folder, capture_output=True, text=True
        )
        if done.returncode:
            raise PartitionerError(f"{archiver} cannot make hetpart's library: {done.stderr.strip()}")
        return Path(folder, ARCHIVE).read_bytes()
