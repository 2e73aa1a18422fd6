"""Figures and HTML pages. Each result becomes a Section, which the terminal and the page both show."""
