"""What each release offered is still offered. Additions are free; see surface.py."""

import os
import subprocess
import sys

import pytest
from release.surface import GRAPH, HERE, MACHINE, PARTITION, PLUGIN, RELEASES, TOPICS, run, run_json, stored

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.machines.converting import convert
from hetpart_core.testing import contract


def records(topic, releases=RELEASES):
    """Returns the files of those releases that have the topic."""
    return [file for release in releases for file in release.glob(f"recorded/{topic}.txt")]


def assert_still_true(topic, facts, releases=RELEASES):
    recorded = {
        fact: file.parents[1].name
        for file in records(topic, releases)
        for fact in file.read_text().splitlines()
    }
    facts = set(facts)
    lost = [f"{release}: {fact}" for fact, release in recorded.items() if fact not in facts]
    assert recorded
    assert not lost, "\n".join(["true of a release, but no longer:", *lost])


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("topic", [topic for topic in TOPICS if topic != "distributed"])
def test_the_recorded_facts_are_still_true(topic):
    assert_still_true(topic, TOPICS[topic]())


@pytest.mark.needs("mpi")
def test_the_recorded_facts_of_distributed_objects_are_still_true():
    assert_still_true("distributed", python(HERE / "surface.py", "distributed").splitlines())


@pytest.mark.parametrize(
    "release", [file.parents[1] for file in records("stored")], ids=lambda path: path.name
)
def test_the_files_of_a_release_give_the_recorded_values(release):
    assert_still_true("stored", stored(release), [release])


def test_a_plugin_file_offers_a_partitioner_a_refiner_and_a_reader(tmp_path):
    graph, output = tmp_path / "six.length", tmp_path / "part"
    graph.write_text("6")
    run(
        "partition", graph, "-k", 3, "--plugin", PLUGIN, "-p", "deal+mirror", "--set", "first=1", "-o", output
    )
    assert hp.read_partition(output).tolist() == [1, 0, 2, 1, 0, 2]


def test_an_installed_plugin_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "released_plugin.py").write_text(PLUGIN.read_text())
    (info := tmp_path / "released_plugin-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: released-plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[hetpart]\nreleased = released_plugin\n")
    monkeypatch.setenv(
        "PYTHONPATH", str(tmp_path), prepend=os.pathsep if "PYTHONPATH" in os.environ else None
    )
    assert {"deal", "mirror", "path-length"} <= set(python("-m", "hetpart_core", "list").split())


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, ["-k", "2", "-p", "metis"]),
        (1, ["-k", "2", "-p", "crash"]),
        (1, ["-k", "2", "-p", "absent"]),
        (2, ["-k", "2", "-p", "no-such-partitioner"]),
        (2, ["-k", "2", "--no-such-flag"]),
        (2, ["-k", "2", "--coords", "no-such-file"]),
        (3, ["-m", "2x1:4", "-p", "metis"]),
        (130, ["-k", "2", "-p", "interrupt"]),
    ],
)
def test_exit_statuses(status, arguments, tmp_path):
    output = str(tmp_path / "part")
    assert main(["partition", str(GRAPH), "--plugin", str(PLUGIN), "-o", output, *arguments]) == status


def test_evaluate_ends_with_0_for_a_partition_that_overflows():
    assert run_json("evaluate", GRAPH, PARTITION, "-m", "3x1:6")["over_memory"] == 1


def test_a_closed_pipe_ends_with_141():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        command = [sys.executable, "-m", "hetpart_core", "machine", "show", "2x1", "--json"]
        assert subprocess.run(command, stdout=pipe, timeout=600).returncode == 141


@pytest.mark.parametrize("arguments", [["-h"], ["partition", "-h"], ["--version"]])
def test_help_and_version(arguments):
    assert "hetpart" in run(*arguments)


@pytest.mark.parametrize(("form", "word"), [("table", "Makespan"), ("json", '"targets"'), ("tpwgts", "0 = ")])
def test_the_formats_of_targets(form, word):
    assert word in run("targets", GRAPH, "-k", 2, "--format", form)


def test_a_machine_is_shown_without_the_word_show():
    assert run_json("machine", MACHINE) == run_json("machine", "show", MACHINE)


def test_convert_gives_a_description_that_builds_a_machine():
    machine = convert([MACHINE], hosts="cpu01", speeds={"core": 3}).build()
    assert isinstance(machine, hp.Machine)
    assert (machine.speed.tolist(), machine.hosts) == ([3, 3], ("cpu01", "cpu01"))


def test_the_debian_installer_explains_itself():
    usage = python("-m", "hetpart_core.debian", "--help")
    assert "python -m hetpart_core.debian" in usage
    assert "[PACKAGE ...]" in usage


test_contract = contract("metis")
