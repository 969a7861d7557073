from pathlib import Path


def test_json_says_what_is_available_and_why_not(hetpart):
    entries = {entry["name"]: entry for entry in hetpart("list --json --plugin plugin.py").json}
    assert entries["runs"]["available"] and entries["flat"]["needs_coords"]
    assert (entries["absent"]["available"], entries["absent"]["reason"]) == (
        False,
        "run `pip install absent`",
    )
    assert [(option["name"], option["default"]) for option in entries["runs"]["options"]] == [
        ("reverse", "false")
    ]


def test_readers_have_json_of_their_own(hetpart):
    entries = {entry["name"]: entry for entry in hetpart("list --readers --json").json}
    assert ".graph" in entries["metis"]["extensions"]


def test_the_text_has_options_install_commands_readers_and_faults(hetpart):
    Path("faulty.py").write_text("raise RuntimeError('no licence')")
    status, out, _ = hetpart("list --plugin plugin.py --plugin faulty.py")
    assert status == 0
    for text in ("Equal [bold]runs[/].", "--set reverse=false", "pip install absent", ".graph", "no licence"):
        assert text in out
