"""The folder of a study's results, in which each run has exactly one row."""

import contextlib
import csv
import fcntl
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.nesting import load_json

FORMAT = 1
ROWS, SHEET, SETTINGS, PICTURES = "results.jsonl", "results.csv", "study.json", "pictures"
IDENTITY = {"graph": str, "machine": str, "partitioner": str, "seed": int}
REQUIRED = IDENTITY | {"status": str, "instance_hash": str, "run_hash": str}
MEASURED = ("cut", "max_comm_volume", "seconds", "repair_seconds", "repaired", "over_memory")

Row = dict[str, Any]


def identity(row: Row) -> tuple[Any, ...]:
    return tuple(row[key] for key in IDENTITY)


def read_rows(folder: Path) -> list[Row]:
    """A last line that a kill cut short does not count."""
    path = folder / ROWS
    if not path.is_file():
        raise InputError(f"{folder} holds no {ROWS}; name the output folder of 'hetpart compare'")
    lines = path.read_bytes().split(b"\n")
    rows = {}
    for number, line in enumerate(lines, 1):
        try:
            row = load_json(line)
        except InputError as error:
            raise InputError(f"{path}: line {number}: {error}") from None
        except ValueError:
            if number == len(lines) or not line.strip():
                continue
            raise InputError(
                f"{path}: line {number}: not valid JSON; delete the line to run it again"
            ) from None
        if not isinstance(row, dict) or row.get("format") != FORMAT:
            raise InputError(f'{path}: line {number}: this hetpart reads rows that have "format": {FORMAT}')
        wanted = REQUIRED | dict.fromkeys(MEASURED if row.get("status") == "ok" else (), (int, float))
        for key, kind in wanted.items():
            if not isinstance(row.get(key), kind):
                raise InputError(f"{path}: line {number}: '{key}' is missing or of the wrong type")
        rows[identity(row)] = row
    return list(rows.values())


def read_settings(folder: Path) -> dict[str, Any]:
    """How the report is to look: title, baseline, and the group of each graph."""
    try:
        settings = load_json((folder / SETTINGS).read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError:
        settings = None
    if not isinstance(settings, dict) or settings.get("format") != FORMAT:
        raise InputError(f'{folder / SETTINGS}: not a JSON object with "format": {FORMAT}')
    return settings


def write_file(path: Path, content: bytes | str) -> None:
    path.parent.mkdir(exist_ok=True)
    write_whole(path, content)


class Store:
    """The rows, in memory and on disk. `results.jsonl` is the record, and the CSV follows it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if (folder / SHEET).is_file() and not (folder / ROWS).exists():
            with (folder / SHEET).open("rb") as file:
                if file.read(7).strip() not in (b"", b"format,"):  # a graph that is read later may need it
                    raise InputError(f"{folder / SHEET}: no study has written this; choose another output")
        self.rows = {identity(row): row for row in read_rows(folder)} if (folder / ROWS).exists() else {}
        self._columns: dict[str, None] = {}
        self._rewrite()

    def save(self, row: Row) -> None:
        row = {"format": FORMAT} | row
        replaced = self.rows.get(identity(row))
        self.rows[identity(row)] = row
        if replaced or not row.keys() <= self._columns.keys():
            self._rewrite()
            return
        for name, text in ((ROWS, json.dumps(row) + "\n"), (SHEET, self._sheet_line(row))):
            with (self.folder / name).open("ab") as file:
                file.write(text.encode(errors="backslashreplace"))
                file.flush()
                os.fsync(file.fileno())

    def _rewrite(self) -> None:
        rows = list(self.rows.values())
        # The longest rows come first, so that the columns are in the order of a finished run.
        self._columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
        write_file(self.folder / ROWS, "".join(json.dumps(row) + "\n" for row in rows))
        header = {column: column for column in self._columns}
        write_file(self.folder / SHEET, "".join(map(self._sheet_line, [header, *rows])))

    def _sheet_line(self, row: Row) -> str:
        line = io.StringIO()
        csv.writer(line).writerow(_cell(row.get(column)) for column in self._columns)
        return line.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Two studies in one folder would each repeat the other's runs, so the second is refused."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    except OSError as error:
        raise InputError(f"{folder}: cannot keep results here: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another study is running in this folder") from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield Store(folder)
