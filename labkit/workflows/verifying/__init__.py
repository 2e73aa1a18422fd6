"""A bench's acceptance test: what is measured, and how it is judged."""
