"""A model and its measured points as plain arrays, which is all that the compiled code sees.

The light is split into *columns*, each of one wavelength, angle and polarisation. Each column has
three outputs: T, the front's R and the back's R. A measured point is a weighted sum of outputs,
which covers unpolarised light, a slit and an uneven film alike.
"""

from typing import Any, NamedTuple

from labkit.analysis import formulas

BLOCK = 64  # Columns are worked through this many at a time.
COLUMNS_IN_STEP = 16  # Their number is padded to a multiple of this, to suit vector instructions.
TRANSMITTED, FRONT_REFLECTED, BACK_REFLECTED = range(3)
NONE = -1

# An instruction's operation is its formula's place here.
FORMULAS = (
    formulas.product,
    formulas.index_of,
    formulas.without_gain,
    formulas.urbach_tail,
    formulas.sellmeier_term,
    formulas.oscillator,
    formulas.free_carriers,
    formulas.screened_carriers,
    formulas.bruggeman,
    formulas.maxwell_garnett,
    formulas.porous,
)
MOST_ARGUMENTS = 4
# An instruction is a row: its operation, the node that it adds to, its row of `curves`, and then
# the coefficient and the node that each argument is. Whichever it is not is NONE.
OPERATION, TARGET, CURVE = range(3)
COEFFICIENTS = 3
INPUTS = COEFFICIENTS + MOST_ARGUMENTS
INSTRUCTION_LENGTH = INPUTS + MOST_ARGUMENTS
# The rows of `columns`.
ENERGY_EV, WAVENUMBER, FILM_WAVENUMBER, LATERAL_SQUARED, IS_P, AMBIENT_ADMITTANCE = range(6)


class Materials(NamedTuple):
    """How the parameters make the indices.

    Coefficient c is `scales[c]` times the parameter `followed[c]`, plus `offsets[c]`. A *node* is a
    complex number for each column, such as an index or a permittivity. It is the sum of the
    `instructions` that name it, and `node_varies` says whether any parameter moves it. `curves`
    are fixed, and shaped (curves, real or imaginary, columns).
    """

    followed: Any
    scales: Any
    offsets: Any
    instructions: Any
    node_varies: Any
    curves: Any


class Pane(NamedTuple):
    """The stack, and the light that meets it.

    Each row of `media` is an index's node and a thickness's coefficient. They run from the ambient
    inwards through the front's films to the substrate, which is row `front_films`. Unless that is
    the last row and the substrate is semi-infinite, they then do the same from the back.
    `medium_nodes` lists their nodes once each.
    """

    media: Any
    medium_nodes: Any
    front_films: int
    columns: Any
    is_oblique: bool
    wanted_outputs: Any


class Points(NamedTuple):
    """How the outputs make the measured points.

    Each row of `stretches` is a first point, a length, an output and a first column. Those points
    get those columns, times that row's entry in `shares` and their own in `factors`. Each row of
    `scalings` is a first point, an end, and the parameter that those points are multiplied by.
    """

    stretches: Any
    shares: Any
    factors: Any
    scalings: Any


class Program(NamedTuple):
    materials: Materials
    pane: Pane
    points: Points


class Objective(NamedTuple):
    """What a descent minimises, and within which bounds. The last five are for each parameter."""

    measured: Any
    weights: Any
    lower: Any
    upper: Any
    typical: Any
    prior_centres: Any
    prior_weights: Any
