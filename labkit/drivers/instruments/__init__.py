"""One driver per file.

None has been tried on hardware; docs/instruments.md says how well each is attested.
"""
