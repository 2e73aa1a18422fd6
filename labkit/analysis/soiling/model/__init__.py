"""A statistical model of a field log: what happened between the readings, and at what rate.

`log` lays the readings out, `switching` follows one mirror through them, `tuning` fits that
filter, `history` says where the dips and cleanings are, and `rate` measures the dust in between.
Everything in this package is in percentage points and days, and a loss is positive.
"""
