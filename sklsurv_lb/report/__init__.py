"""From a user's table to a report: reading, analysis and rendering."""

from .analysis import analyze
from .options import Options
from .result import Report
from .table import read_table

__all__ = ["Options", "Report", "analyze", "read_table"]
