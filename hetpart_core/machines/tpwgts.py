"""Targets as the file that `gpmetis -tpwgts` reads."""

import numpy as np

from hetpart_core.errors import warn

# METIS refuses shares of 0 and of 1, which it compares in single precision.
LEAST, MOST = 1e-12, 1 - 1e-7


def format_tpwgts(targets: np.ndarray) -> str:
    if not targets.all():
        warn(f"METIS takes no share of 0, so PUs that must get nothing have {LEAST:g}")
    shares = np.clip(targets / targets.sum(), LEAST, MOST if len(targets) > 1 else 1.0)
    return "".join(f"{pu} = {share:.12g}\n" for pu, share in enumerate(shares.tolist()))
