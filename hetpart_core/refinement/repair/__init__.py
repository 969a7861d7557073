"""The check and repair that every plugin's answer passes through."""

from hetpart_core.refinement.repair.enforce import connect_blocks, pinned, repair_blocks, shift_blocks
from hetpart_core.refinement.repair.shortfalls import (
    report_broken_demands,
    report_shortfalls,
    report_split_blocks,
)

__all__ = [
    "connect_blocks",
    "pinned",
    "repair_blocks",
    "report_broken_demands",
    "report_shortfalls",
    "report_split_blocks",
    "shift_blocks",
]
