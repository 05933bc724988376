"""What `bad detect` hands over: three tables, the network, and one page to read and forward."""

from bad.report.files import write
from bad.report.page import render

__all__ = ["render", "write"]
