"""Writes a known, simulated spectrum as a table, in a layout drawn at random.

Nothing here comes from labkit: each layout is built from what people and programs write, and is
judged against the numbers that went in. For more seeds: python tests/table_layouts.py 0 50000
"""

import random
import sys
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.spectra import parse_spectra
from labkit.formats.units import Hints

TITLES = [
    "Pane of 4 mm at 8 degrees",
    "Run 7, 2024",
    "3 scans, 2 nm slit, 600 nm/min",
    "4, 8",
    "12 5 2024",
    "2024-05-12 14:03:22",
    "12.05.2024; 14:03",
    "Sample 12; batch 3; position 4",
    "Range\t300\t2500",
    "Slit: 2,0 nm",
    "Integration time [ms]: 10",
    "Film 100 nm on 1 mm glass",
    "Wavelength scan, coupon 2",
    "Reflectance and transmittance of coupon 3",
    "TiO2 matrix in 2 um layer",
    "# exported 1.2.3 | lab 4",
    '"Coupon 4, soiled"',
    "Humidity 45 %, 21 C",
    "1001",
    "Temperature, 21.5",
    "-----------",
    "",
]
FOOTERS = [
    "End of data",
    "Mean, 56.9",
    "8 points in 2 min",
    "Checked 12 May 2024",
    "# 2 3 4",
    "[EndOfFile]",
    "Scan speed\t600\tnm/min",
    "",
]
# Each delimiter, and what stands around it.
SEPARATORS = [",", ",", ", ", " , ", ";", "; ", " ;", "\t", "\t", " \t", "|", " | ", " ", "   "]
GAPS = ["", "NaN", "nan", "#N/A", "---", "-9999", "-1.23e34", "n/a", "-999.0"]
AXES = {
    "nm": ["Wavelength (nm)", "nm", "WL(nm)", "λ [nm]", "wavelength_nm", "Wavelength, nm"],
    "um": ["Wavelength (µm)", "um", "lambda/um", "Wavelength in microns", "WAVELENGTH [um]"],
    "cm-1": ["Wavenumber (cm-1)", "cm-1", "Wavenumber [1/cm]", "wavenumber cm⁻¹"],
}
NAMES = {
    "transmittance": ["T", "Transmittance", "transmission", "τ", "tau"],
    "reflectance": ["R", "Reflectance", "REFLECTIVITY", "Refl.", "ρ", "rho"],
    "emissivity": ["Emissivity", "emittance", "ε"],
    "absorptance": ["Absorptance", "absorptivity", "α"],
}
# A way to qualify a name, and the geometry that it states.
QUALIFIED = [
    *[("{}", {})] * 5,
    ("{} 8 deg", {"angle_deg": 8}),
    ("{} 60°", {"angle_deg": 60}),
    ("{}(λ,8°,h)", {"angle_deg": 8, "collection": "hemispherical"}),
    ("{}(λ, 15°, φ)", {"angle_deg": 15, "collection": "specular"}),
    ("Total {}", {"collection": "hemispherical"}),
    ("{} diffuse", {"collection": "diffuse"}),
    ("Specular {}", {"collection": "specular"}),
    ("{}_direct", {"collection": "specular"}),
    ("{} back", {"side": "back"}),
    ("Front {}", {"side": "front"}),
    ("{} 45° p-pol", {"angle_deg": 45, "polarisation": "p"}),
    ("{} 4 mm", {}),
    ("{}, coated", {}),
]
UNITS = {"percent": ["(%)", "[%]", "in %", "/ %", "(percent)"], "fraction": ["(fraction)", "[-]"]}
UNIT_CELLS = {"nm": "nm", "um": "µm", "cm-1": "cm-1", "percent": "%", "fraction": "fraction"}
LEVELS = {"transmittance": 0.6, "reflectance": 0.25, "emissivity": 0.8, "absorptance": 0.4}


@dataclass
class Curve:
    quantity: str
    geometry: dict
    wavelength_nm: np.ndarray
    values: np.ndarray


@dataclass
class Column:
    name: str
    unit: str
    cells: list
    heading: str = ""


@dataclass
class Layout:
    text: str = ""
    curves: list = field(default_factory=list)
    states_units: bool = True
    has_headings: bool = True


def axis_column(draw, count, states_units):
    """The column, and its wavelengths in nm."""
    unit = draw.choice(["nm", "nm", "um", "cm-1"]) if states_units else "nm"
    low_nm, high_nm = draw.choice([(320, 2500), (380, 780), (2500, 25000)][: 2 + states_units])
    ends = {"nm": (low_nm, high_nm), "um": (low_nm / 1e3, high_nm / 1e3)}
    points = np.linspace(*ends.get(unit, (1e7 / high_nm, 1e7 / low_nm)), count)
    if draw.random() < 0.5:
        points = points[::-1]
    decimals = draw.choice([0, 1, 2, 3] if count < 300 else [2, 3]) + 3 * (unit == "um")
    cells = [f"{point:.{decimals}f}" for point in points]
    written = np.array(cells, dtype=float)
    wavelength_nm = {"nm": written, "um": 1e3 * written, "cm-1": 1e7 / written}[unit]
    name = "Wavenumber" if unit == "cm-1" else "Wavelength"
    heading = draw.choice(AXES[unit]) if states_units else name
    return Column(name, UNIT_CELLS[unit], cells, heading), wavelength_nm


def curve_column(draw, quantity, wavelength_nm, unit, states_units, patterns):
    """The column, and the curve that it holds."""
    count = len(wavelength_nm)
    full_scale = 100 if unit == "percent" else 1
    level = LEVELS[quantity] / draw.choice([1, 1, 100] if states_units else [1])
    values = level * (1 + 0.2 * np.sin(9 * np.log(wavelength_nm))) * full_scale
    if draw.random() < 0.15:
        values[draw.randrange(count)] = draw.choice([1.5, 4.9, 30, -2]) * full_scale
    style = draw.choice([".3f", ".4f", ".6f", ".5g", ".4E"])
    cells = [format(value, style) for value in values]
    values = np.array(cells, dtype=float) / full_scale
    kept = np.ones(count, dtype=bool)
    if draw.random() < 0.3:
        gap = draw.choice(GAPS)
        for row in {draw.choice([0, 1, count - 1, draw.randrange(count)]) for _ in range(2)}:
            cells[row] = gap
            kept[row] = False

    pattern, geometry = draw.choice(patterns)
    name = pattern.format(draw.choice(NAMES[quantity]))
    heading = f"{name} {draw.choice(UNITS[unit])}" if states_units else name
    if name in ("T", "R") and unit == "percent" and states_units:
        heading = draw.choice([f"%{name}", f"{name}%", heading])
    curve = Curve(quantity, geometry, wavelength_nm[kept], values[kept])
    return Column(name, UNIT_CELLS[unit], cells, heading), curve


def extra_column(draw, count):
    rows = range(count)
    name, unit, cells = draw.choice(
        [
            ("Index", "", [str(row + 1) for row in rows]),
            ("No.", "", [str(row) for row in rows]),
            ("Time", "s", [f"{0.5 * row:.1f}" for row in rows]),
            ("Time", "", [f"14:{row // 60 % 60:02}:{row % 60:02}" for row in rows]),
            ("Temperature", "°C", [f"{21 + row % 3 / 10:.1f}" for row in rows]),
            ("Status", "", [draw.choice(["ok", "noisy"]) for _ in rows]),
            ("Sample", "", ["pane-7"] * count),
        ]
    )
    return Column(name, unit, cells, f"{name} ({unit})" if unit else name)


def heading_rows(draw, columns, layout):
    """The headings, on no row, one or two."""
    if not layout.has_headings:
        return []
    if layout.states_units and draw.random() < 0.25:
        brackets = draw.choice(["{}", "[{}]", "({})"])
        units = [brackets.format(column.unit or "-") for column in columns]
        return [[column.name for column in columns], units]
    return [[column.heading for column in columns]]


def settings_lines(draw, axis, column):
    """Lines over a table without headings that say what its two columns hold."""
    x_key, y_key = draw.choice([("X Units: ", "Y Units: "), ("#XAxisUnit;", "#YAxisUnit;")])
    return [x_key + axis.heading, y_key + column.heading]


def draw_layout(seed):
    draw = random.Random(seed)
    count = draw.choices([5, 6, 8, 20, 60, 299, 450, 5000], [20, 10, 20, 25, 15, 2, 3, 0.4])[0]
    layout = Layout(states_units=draw.random() < 0.8, has_headings=draw.random() < 0.85)
    axis, wavelength_nm = axis_column(draw, count, layout.states_units)
    unit = draw.choice(["percent", "fraction"])
    # One person writes either 'Total T' or 'T total' throughout.
    has_name_at = draw.choice([str.startswith, str.startswith, str.endswith])
    patterns = [each for each in QUALIFIED if has_name_at(each[0], "{}")]
    columns = [axis]
    for quantity in draw.sample(list(NAMES), draw.choice([1, 2, 3]) if layout.has_headings else 1):
        column, curve = curve_column(
            draw, quantity, wavelength_nm, unit, layout.states_units, patterns
        )
        columns.append(column)
        layout.curves.append(curve)

    titles = draw.sample(TITLES, draw.choice([0, 1, 1, 2, 4]))
    if layout.has_headings:
        if draw.random() < 0.15:
            draw.shuffle(columns)
        for _ in range(draw.choice([0, 0, 1, 2])):
            columns.insert(draw.choice([0, len(columns)]), extra_column(draw, count))
    elif layout.states_units:
        titles += settings_lines(draw, *columns)
    else:
        layout.curves[0].quantity = "unknown"
        layout.curves[0].geometry = {}

    separator = draw.choice(SEPARATORS)
    quoted = draw.choice(["nothing"] * 4 + ["headings", "all"])
    rows = [list(row) for row in zip(*(column.cells for column in columns), strict=True)]
    if draw.random() < 0.3 and (separator != "," or quoted == "all"):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    headings = heading_rows(draw, columns, layout)
    if quoted != "nothing":
        headings = [[f'"{cell}"' for cell in row] for row in headings]
    if quoted == "all":
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    indent = draw.choice(["", "", "", "  "])
    ending = draw.choice(["", "", "", separator])
    table = [indent + separator.join(row) + ending for row in headings + rows]
    if draw.random() < 0.2:
        table.insert(len(headings), "")
    footers = draw.sample(FOOTERS, draw.choice([0, 0, 1, 2]))
    layout.text = draw.choice(["\n", "\r\n"]).join([*titles, *table, *footers, ""])
    return layout


def is_same(spectrum, curve):
    order = np.argsort(curve.wavelength_nm)
    geometry = {key: value for key, value in vars(spectrum.geometry).items() if value is not None}
    return (
        (spectrum.quantity, geometry) == (curve.quantity, curve.geometry)
        and len(spectrum) == len(order)
        and np.allclose(spectrum.wavelength_nm, curve.wavelength_nm[order], rtol=1e-9)
        and np.allclose(spectrum.values, curve.values[order], rtol=1e-9)
    )


def outcome(layout):
    """'right', 'refused' or 'misread', and what labkit gave."""
    try:
        spectra = parse_spectra(SourceFile("table.txt", layout.text.encode()), Hints())
    except FileError as error:
        return "refused", str(error)
    read = [(each.name, each.quantity, str(each.geometry), len(each)) for each in spectra]
    matches = [any(is_same(each, curve) for curve in layout.curves) for each in spectra]
    if all(matches) and len(spectra) == len(layout.curves):
        return "right", read
    # A curve that is left out and named, with a caution, is refused by itself.
    left_out = {"curve-unit-unknown", "value-column-unreadable"}
    causes = [notice.text for notice in spectra[0].notices if notice.code in left_out]
    if all(matches) and len(spectra) + len(causes) == len(layout.curves):
        return "refused", causes[0]
    return "misread", read


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        layout = draw_layout(seed)
        result, detail = outcome(layout)
        tally[result, "units stated" if layout.states_units else "no units"] += 1
        if result != "right":
            print(result, seed, detail, repr(layout.text[:330]), repr(layout.text[-70:]))
    print(dict(tally))
