"""Figures, text and pages. Each result becomes a Section, which all of them show."""
