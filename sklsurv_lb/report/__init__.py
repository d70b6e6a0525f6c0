"""From findings to text, JSON, a page or a workbook."""

from ..analysis.options import Options
from ..tables.table import read_table
from .api import analyze
from .result import Report

__all__ = ["Options", "Report", "analyze", "read_table"]
