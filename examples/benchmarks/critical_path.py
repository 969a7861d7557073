"""Simulates a partitioning on more cores than this computer has, and shows what would hold it up.

    python examples/benchmarks/critical_path.py [GRAPH ...] [-m 8,gpu4,paper] [--workers 16]

The partitioner is told that it has so many threads, but its tasks run one after another, and each is timed
alone. They are then dealt to simulated workers in their real order, and wait for each other as they really
do. All Python between the tasks is serial. The speed-up is an upper bound: real threads share the memory's
bandwidth, take time to wake, and queue for the GIL to run the Python within their tasks.
"""

import argparse
import contextlib
import heapq
import itertools
import statistics
import sys
import threading
import time
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

import hetpart_core as hp
from hetpart_core.kernels import threads
from hetpart_core.kernels.compiler.kernel import Kernel

MACHINES = {  # count, speed and relative memory; any other name is a number of equal PUs
    "gpu1": [(1, 20, 10), (7, 1, 1.5)],
    "gpu4": [(4, 30, 20), (28, 1, 1.5)],
    "paper": [(8, 16, 13.8), (88, 1, 2)],
}


class Work(NamedTuple):
    name: str
    seconds: float


class Fork(NamedTuple):
    tasks: list[list]  # each a sequence of Work and Fork
    before: list[set[int]]  # by task: those that it waits for
    threads: int


class Recorder:
    """Takes the place of the thread pool, and notes what would have run side by side."""

    def __init__(self):
        self.steps, self.since = [], time.perf_counter()

    def note(self, name):
        self.steps.append(Work(name, time.perf_counter() - self.since))
        self.since = time.perf_counter()

    def note_python(self):
        now, frame = time.perf_counter(), sys._getframe(2)
        while frame.f_globals is vars(threads) or frame.f_code.co_name.startswith("<"):
            frame = frame.f_back
        name = f"Python before {frame.f_globals['__name__'].rpartition('.')[2]}.{frame.f_code.co_name}"
        self.steps.append(Work(name, now - self.since))
        self.since = time.perf_counter()
        return name.replace("before", "in a task of")

    def fork(self, calls, before, count, name):
        outer, tasks, outcomes = self.steps, [], []
        for call in calls:
            self.steps, self.since = [], time.perf_counter()
            outcomes.append(call())
            self.note(name)
            tasks.append(self.steps)
        self.steps = [*outer, Fork(tasks, before, count)]
        return outcomes

    def map_with_worker(self, run, tasks, count):
        workers = itertools.cycle(range(count))
        calls = [lambda task=task: run(task, next(workers)) for task in tasks]
        return self.fork(calls, [set()] * len(calls), count, self.note_python())

    def map_in_order(self, run, before, count):
        calls = [lambda i=i: run(i, i % count) for i in range(len(before))]
        self.fork(calls, before, count, self.note_python())

    @contextlib.contextmanager
    def installed(self):
        real = Kernel.__call__

        def call(kernel, *arguments):
            if threading.current_thread() is not threading.main_thread():  # left over from a real run
                return real(kernel, *arguments)
            self.note_python()
            outcome = real(kernel, *arguments)
            self.note(f"{kernel.py_func.__module__.rpartition('.')[2]}.{kernel.__name__}")
            return outcome

        ours = [module for name, module in sys.modules.items() if name.startswith("hetpart_")]
        places = [(Kernel, "__call__", real, call)] + [
            (module, name, getattr(module, name), getattr(self, name))
            for module in ours
            for name in ("map_with_worker", "map_in_order")
            if name in vars(module)
        ]
        for owner, name, _, recording in places:
            setattr(owner, name, recording)
        try:
            self.since = time.perf_counter()
            yield
            self.note("Python at the end")
        finally:
            for owner, name, usual, _ in places:
                setattr(owner, name, usual)


class Simulation:
    """Work starts in the order in which it becomes ready, as soon as a worker is free."""

    def __init__(self, steps, workers):
        self.ready, running, numbers = deque(), [], itertools.count()
        self.elapsed = 0.0
        self.total, self.shares = Counter(), Counter()  # by name: the work, and its share of the elapsed time
        self.go_on(iter(steps), lambda: None)
        while self.ready or running:
            while self.ready and len(running) < workers:
                work, then = self.ready.popleft()
                heapq.heappush(running, (self.elapsed + work.seconds, next(numbers), work, then))
            for _, _, work, _ in running:
                self.shares[work.name] += (running[0][0] - self.elapsed) / len(running)
            self.elapsed, _, work, (steps, done) = heapq.heappop(running)
            self.total[work.name] += work.seconds
            self.go_on(steps, done)

    def go_on(self, steps, done):
        step = next((step for step in steps if isinstance(step, Work) or step.tasks), None)
        if step is None:
            done()
        elif isinstance(step, Work):
            self.ready.append((step, (steps, done)))
        else:
            self.branch(step, lambda: self.go_on(steps, done))

    def branch(self, fork, joined):
        waiting, finished = list(range(len(fork.tasks))), set()

        def advance(task=None):
            finished.update(() if task is None else [task])
            free = fork.threads - (len(fork.tasks) - len(waiting) - len(finished))
            for i in list(itertools.islice((i for i in waiting if fork.before[i] <= finished), free)):
                waiting.remove(i)
                self.go_on(iter(fork.tasks[i]), lambda i=i: advance(i))
            if len(finished) == len(fork.tasks):
                joined()

        advance()

    @property
    def speed_up(self):
        return self.total.total() / self.elapsed


def simulate(call, workers, repeats):
    """`call` must be warm, ask for `workers` threads, and do the same each time."""
    recorders = [Recorder() for _ in range(repeats)]
    for recorder in recorders:
        with recorder.installed():
            call()
    return Simulation(medians([recorder.steps for recorder in recorders]), workers)


def medians(recordings):
    """Each piece of work with its median time, since one hiccup of the host would decide a whole fork."""
    return [
        steps[0]._replace(seconds=statistics.median(step.seconds for step in steps))
        if isinstance(steps[0], Work)
        else steps[0]._replace(
            tasks=[medians(tasks) for tasks in zip(*(s.tasks for s in steps), strict=True)]
        )
        for steps in zip(*recordings, strict=True)
    ]


def machine_named(name):
    kinds = MACHINES.get(name) or [(int(name), 1, 1)]
    speed, memory = np.repeat([kind[1:] for kind in kinds], [kind[0] for kind in kinds], axis=0).T
    return hp.Machine(speed, memory, memory_kind="relative")


def timed(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def report(title, graph, machine, options):
    matrix = graph.to_scipy()

    def run(count, seed):
        given = {"coords": None if options.blind else graph.coords, "partitioner": options.partitioner}
        return lambda: hp.partition(matrix, machine, seed=seed, threads=count, **given).blocks

    run(options.workers, 0)()
    seeds = range(1, options.seeds + 1)
    runs = [simulate(run(options.workers, seed), options.workers, options.repeats) for seed in seeds]
    runs.sort(key=lambda simulation: simulation.speed_up)
    one, two = np.array(
        [[timed(run(count, seed)) for count in (1, 2)] for seed in [*seeds] * options.repeats]
    ).T
    middle = runs[len(runs) // 2]
    print(
        f"{title}: {one.mean():.2f} s on one thread; really {statistics.median(one / two):.2f} times as fast "
        f"on two; simulated {middle.speed_up:.1f} times on {options.workers} (worst {runs[0].speed_up:.1f})"
    )
    for name, share in middle.shares.most_common(options.parts):
        print(f"  {1000 * share:7.1f} ms  at a speed-up of {middle.total[name] / share:4.1f}  {name}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("graphs", nargs="*", default=["rdg2d", "rdg3d"], help="files, or kinds to generate")
    parser.add_argument("-m", "--machines", default="8,gpu4,paper")
    parser.add_argument("-p", "--partitioner", default="auto")
    parser.add_argument("--vertices", type=int, default=1_000_000, help="of generated graphs")
    parser.add_argument("--blind", action="store_true", help="hide the coordinates")
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--seeds", type=int, default=3, help="medians are taken over so many")
    parser.add_argument("--repeats", type=int, default=3, help="of each seed")
    parser.add_argument("--parts", type=int, default=6, help="how many of the largest to list")
    options = parser.parse_args()
    for name in options.graphs:
        graph = hp.read_graph(name) if "." in name else hp.generate_graph(name, options.vertices)
        for machine in options.machines.split(","):
            report(f"{name} on {machine}", graph, machine_named(machine), options)


if __name__ == "__main__":
    main()
