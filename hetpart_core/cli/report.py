"""The command `hetpart report`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_facts, print_table
from hetpart_core.model.options import ReportOptions
from hetpart_core.progress import printable
from hetpart_core.study.comparing import OUTPUT


@opt.with_options()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The output folder of 'hetpart compare'.")
    ] = Path(OUTPUT),
    **keywords: Unpack[ReportOptions],
) -> None:
    """Draw the report of a comparison again, from its saved results."""
    print_report(folder.parent if folder.is_file() else folder, **keywords)


def print_report(folder: Path, **keywords: Unpack[ReportOptions]) -> None:
    """Write the report, and print its table of means."""
    from hetpart_core.study.report.page import load_comparison, write_report
    from hetpart_core.study.report.tables import summary_tables

    page = write_report(folder, **keywords)
    rows, comparison = load_comparison(folder, **keywords)
    for table in summary_tables(rows, comparison):
        print(printable(table.caption), end="\n\n")
        print_table([table.header, *([cell.text for cell in row] for row in table.rows)])
        print()
    print_facts([*(("Left out", sentence) for sentence in comparison.left_out), ("Report", str(page))])
