"""Datasheets as they are shown: in the terminal, on a customer's page, and in a workbook."""

from labkit.reports.datasheet.summary import datasheet_section as datasheet_section
from labkit.reports.datasheet.summary import summary_row as summary_row
