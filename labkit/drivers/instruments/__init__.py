"""One driver per file.

None has been tried on hardware; docs/benches.md says how well each is attested.
"""
