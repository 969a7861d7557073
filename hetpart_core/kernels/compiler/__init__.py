"""Turns kernels into machine code, keeps it, and calls it.

The first call of a kernel looks for its code under a key (`keys.py`) in the cache (`cache.py`). What is
missing is compiled by numba (`translation.py`) in worker processes (`building.py`, `worker.py`). The code
unpacks Python's arguments itself (`entry.py`) and needs only LLVM's loader (`target.py`), so a run with a
warm cache never imports numba, which would take longer than most partitionings.

All that rests on numba's private interfaces. Where it fails, or fails its test on a new numba
(`selftest.py`), `fallback.py` hands over to ordinary `numba.njit` functions (`plain.py`).
"""
