import pytest

import hetpart_core as hp
from hetpart_core.runtime.job import Job, WorkerError


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def write(source):
        (tmp_path / "program.py").write_text(source)
        return "program"

    return write


def test_modules_share_a_private_folder_that_goes_with_the_job(module):
    append = module("import sys; print(open(sys.argv[1], 'a').write(sys.argv[2]))")
    with Job() as job:
        outputs = [job.run(append, [job.folder / "a b; $x", word]) for word in ("one", "three")]
        assert (job.folder / "a b; $x").read_text() == "onethree"
        assert job.folder.stat().st_mode & 0o077 == 0
    assert outputs == ["3\n", "5\n"] and not job.folder.exists()


def test_a_failure_shows_the_last_lines_without_control_characters(module):
    noisy = module("[print(i, '\\x1b[2J') for i in range(20000)]; raise SystemExit(4)")
    with Job() as job, pytest.raises(WorkerError) as failure:
        job.run(noisy, name="the tool")
    first, *output = str(failure.value).splitlines()
    assert first == "the tool failed with exit status 4; its last output:"
    assert len(output) == 16 and output[-1] == "  19999  [2J"


def test_a_plain_worker_inherits_no_setting_that_would_cut_off_its_own_ranks(module, monkeypatch):
    monkeypatch.delenv("OMPI_MCA_btl")
    with Job() as job:
        assert job.run(module("import os; print(os.environ.get('OMPI_MCA_btl'))")) == "None\n"


@pytest.mark.needs("mpi")
def test_a_shared_folder_that_does_not_exist_is_bad_input(monkeypatch, tmp_path):
    monkeypatch.setenv("HETPART_SHARED_DIR", str(tmp_path / "gone"))
    with pytest.raises(hp.InputError, match="HETPART_SHARED_DIR"), Job(2):
        pass
