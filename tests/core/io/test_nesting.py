"""A file that is nested too deeply gets one line that names it, whichever command reads it."""

import json
from pathlib import Path

import pytest

from hetpart_core.cli import main

ROW = {"format": 1, "graph": "g", "machine": "m", "partitioner": "p", "seed": 1, "status": "failed"}
ROW |= {"instance_hash": "", "run_hash": "", "reason": "LIST"}
TIMES = "repartition g.graph old -k 2 --times times"


@pytest.mark.parametrize("depth", [300, 900, 20_000])
@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        ("compare s.toml", "s.toml", "format = 1\ngraphs = LIST"),
        ("compare s.toml", "s.toml", "format = 1\ntitle = TABLE"),
        ("compare s.toml", "s.toml", "format = 1\ntitle.KEY = 1"),
        ("compare s.toml", "s.toml", "format = 1\ntitle = {KEY = 1}"),
        ("report .", "results.jsonl", json.dumps(ROW).replace('"LIST"', "LIST")),
        ("compare g.graph -k 2 -o .", "results.jsonl", "LIST\n"),
        ("report .", "study.json", '{"format": 1, "title": LIST}'),
        (TIMES, "times", "LIST"),
        (TIMES, "times", '{"format": 1, "compute_seconds": [1, LIST]}'),
        ("machine show m.toml", "m.toml", "format = 1\nname = LIST"),
        ("machine show m.toml", "m.toml", "format = 1\nname = {KEY = 1}"),
        ("machine show m.xml", "m.xml", "<topology>OBJECTS</topology>"),
        ("machine show m.conf", "m.conf", "Include 0.conf"),
    ],
)
def test_deep_nesting_is_bad_input(line, name, text, depth, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for word, nested in {
        "LIST": "[" * depth + "]" * depth,
        "TABLE": "{a = " * depth + "1" + "}" * depth,
        "KEY": "a." * depth + "a",
        "OBJECTS": '<object type="Group">' * depth + "</object>" * depth,
    }.items():
        text = text.replace(word, nested)
    for number in range(min(depth, 1000) if "Include" in text else 0):
        Path(f"{number}.conf").write_text(f"Include {number + 1}.conf")
    files = {"g.graph": "2 1\n2\n1\n", "old": "0\n1\n", "results.jsonl": json.dumps(ROW), name: text}
    for file, content in files.items():
        Path(file).write_text(content)
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert Path(name).suffix + ":" in message.replace(", line", ":") and len(message) < 300
