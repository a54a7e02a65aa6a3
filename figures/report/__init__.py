"""The report: an offline front page, and one page for each paper, from the files in a folder."""

from rewardspikes.figures.report.page import write_report

__all__ = ["write_report"]
