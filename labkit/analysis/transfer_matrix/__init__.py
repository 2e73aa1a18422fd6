"""Reflectance, transmittance, absorptance and exact derivatives of a planar stack.

`index` is N = n + ik, shaped (media,) or (media, wavelengths), with both outer media.
`thickness_nm` and `coherent` have one entry per inner layer. With `side="back"` the light comes
from the last medium. The angle is measured in the medium that the light comes from.
"""

from labkit.analysis.transfer_matrix.fields import Derivatives, absorptance, derivatives
from labkit.analysis.transfer_matrix.stack import Solution, solve

__all__ = ["Derivatives", "Solution", "absorptance", "derivatives", "solve"]
