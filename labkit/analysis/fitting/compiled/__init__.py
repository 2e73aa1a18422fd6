"""The path from parameters to residuals and their Jacobian, in machine code.

`lowering` turns a model into a `Program` of plain arrays, once for each fit. One compiled function,
which is cached on disk, then runs any such program: `dispersions` gives the indices, `optics` gives
R and T, and `descent` goes downhill. All derivatives are exact.
"""
