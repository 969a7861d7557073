"""Has a batch of runs made in a worker, which is started again after each crash or time-out."""

import json
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from hetpart_core.progress import logger
from hetpart_core.runtime.job import Job, WorkerError
from hetpart_core.study import runner

POLL_SECONDS = 0.05


def run_batch(batch: runner.Batch, deliver: Callable[[int, dict[str, Any], bytes | None], None]) -> None:
    """Call `deliver(index, answer, picture)` once for each run, in order, as soon as it ends."""
    with Job() as job, ThreadPoolExecutor(1) as pool:
        with (job.folder / runner.BATCH).open("wb") as file:
            pickle.dump(batch, file, protocol=5)
        answers, alarm = job.folder / runner.ANSWERS, job.folder / runner.ALARM
        done = 0

        def collect(ended: threading.Event) -> None:
            nonlocal done
            with answers.open("rb") as file:
                pending, last = b"", False
                while not last:
                    last = ended.wait(POLL_SECONDS)
                    *lines, pending = (pending + file.read()).split(b"\n")
                    for line in lines:
                        picture = job.folder / f"{done}.png"
                        answer = json.loads(line)
                        for message in answer.pop("records"):
                            logger.debug("%s", message)
                        deliver(done, answer, picture.read_bytes() if picture.exists() else None)
                        done += 1

        while done < len(batch.runs):
            answers.write_bytes(b"")
            alarm.write_bytes(b"")
            ended = threading.Event()
            collecting = pool.submit(collect, ended)
            try:
                job.run(runner.__name__, [job.folder, done, logger.getEffectiveLevel()], name="the run")
                reason = "the run ended the process"
            except WorkerError as error:
                reason = str(error)
            finally:
                ended.set()
                collecting.result()
            if done < len(batch.runs):
                if alarm.stat().st_size:
                    answer = {"status": "timeout", "reason": f"stopped after {batch.timeout:g} s"}
                else:
                    answer = {"status": "failed", "reason": reason}
                deliver(done, answer, None)
                done += 1
