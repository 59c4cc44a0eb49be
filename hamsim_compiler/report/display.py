"""Any record as the text that its command prints, and as Jupyter shows it."""

from __future__ import annotations

from html import escape
from typing import Any

from hamsim_compiler.report.comparison import describe_comparison
from hamsim_compiler.report.page import facts_table
from hamsim_compiler.report.records import Comparison, Run, Scan
from hamsim_compiler.report.runs import describe_run
from hamsim_compiler.report.scans import describe_scan
from hamsim_compiler.report.terminal import aligned, rows_of


def as_text(record: Any) -> str:
    """Tables of plain text."""
    if isinstance(record, Comparison):
        return describe_comparison(record, bounds=False)
    if isinstance(record, Run):
        return describe_run(record)
    return describe_scan(record) if isinstance(record, Scan) else aligned(rows_of(record))


def as_html(record: Any) -> str:
    """A compact table."""
    if isinstance(record, Comparison | Run | Scan):
        return f"<pre>{escape(as_text(record))}</pre>"
    return facts_table(rows_of(record))
