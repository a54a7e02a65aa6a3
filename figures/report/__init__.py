"""The report: one offline page of the verdicts, equations, parameters and figures in a folder."""

from .page import write_report

__all__ = ["write_report"]
