"""What a call asks of its partition, joined with what the user has asked for."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings
from hetpart_core.model.phases import PhaseGoals
from hetpart_core.model.units import counted
from hetpart_core.substitute.arguments import Arguments


class User(NamedTuple):
    machine: Machine | None
    keywords: dict[str, Any]  # with the workload read


class Terms(NamedTuple):
    machine: Machine
    settings: Settings
    whose: str  # the parts, in words

    def told(self, count: int, cut: int | None, what: str = "vertex") -> str:
        split = counted(count, what, "vertices" if what == "vertex" else f"{what}s")
        deed = f"{self.settings.partitioner} split {split} {self.whose}"
        return deed if cut is None else f"{deed}, with a cut of {cut:,}"


def terms_of(call: Arguments, user: User, k: int, constraints: int, eps: float, **asked: Any) -> Terms:
    """Return the machine and the settings. The user's options win over those that the call has `asked` for.

    `eps` holds unless the call has a tolerance for each of its `constraints`.
    """
    tolerances, shares, machine = np.full(constraints, eps), None, user.machine
    if "ubvec" in call:  # rounded, since a float of 1.03 is a little less
        tolerances = np.round(call.reals("ubvec", constraints) - 1, 6)
        if not (tolerances >= 0).all():
            raise InputError(f"ubvec is {(tolerances + 1).tolist()}, but a tolerance must be at least 1")
    if machine is None or machine.k != k:
        shares = call.reals("tpwgts", k * constraints) if "tpwgts" in call else np.ones(k * constraints)
        shares = shares.reshape(k, constraints).T
        if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.sum(axis=1).all()):
            raise InputError(
                "tpwgts needs shares that are not negative, and that sum to 1 for each constraint"
            )
        shares = shares / shares.sum(axis=1, keepdims=True)
        machine = Machine(np.round(shares.mean(axis=0) / shares.mean(axis=0).max(), 7))
    stated = {name: value for name, value in asked.items() if value is not None and value is not False}
    settings = Settings(**{"eps": float(tolerances.min())} | stated | user.keywords)
    differ = shares is not None and not np.allclose(shares, shares[0])
    settings.phase_goals = PhaseGoals(
        shares if differ else None, None if "eps" in user.keywords else tolerances
    )
    whose = (
        f"for the machine's {counted(k, 'PU')}"
        if shares is None
        else f"into the caller's {counted(k, 'part')}"
    )
    return Terms(machine, settings, whose)


def weights_of(call: Arguments, name: str, n: int, constraints: int) -> dict[str, Any]:
    """Return the vertices' work, or with several constraints their phases."""
    weights = call.indices(name, n * constraints).reshape(n, constraints)
    return {"work": weights[:, 0]} if constraints == 1 else {"phases": weights}
