import io
import sys
import threading

from hetpart_core.cli import terminal
from hetpart_core.errors import warn
from hetpart_core.progress import logger, stage


class Screen(io.StringIO):
    def __init__(self, live):
        super().__init__()
        self.isatty = lambda: live
        self.drawn = threading.Event()

    def write(self, text):
        written = super().write(text)
        self.drawn.set()
        return written


def long_work(monkeypatch, live):
    screen = Screen(live)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    monkeypatch.setattr(terminal, "QUIET_SECONDS_IN_LOGS", 0)
    with terminal.reporting():
        stage("Working")
        assert screen.drawn.wait(30)
        print("result")
    return screen.getvalue()


def test_a_terminals_progress_line_is_gone_before_the_result(monkeypatch):
    assert long_work(monkeypatch, live=True).endswith("Working\x1b[K\r\x1b[Kresult\n")


def test_a_log_gets_each_stage_once_and_no_control_codes(monkeypatch):
    assert long_work(monkeypatch, live=False).partition("] ")[2] == "Working\nresult\n"


def test_short_work_shows_only_notices_and_each_warning_once(capsys):
    with terminal.reporting():
        stage("Working")
        logger.warning("Compiling")
        warn("look")
        warn("look")
    assert capsys.readouterr() == ("", "Compiling\nwarning: look\n")


def test_text_from_files_cannot_steer_the_terminal(capsys):
    terminal.complain("a\x1b[2J\nb [red]")
    assert capsys.readouterr().err == "error: a\\x1b[2J b [red]\n"
