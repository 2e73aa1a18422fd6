"""One known spectrum in thousands of layouts. The right answers are the numbers that went in."""

import itertools
import tracemalloc
from collections import Counter

import pytest
from table_layouts import draw_layout, outcome

from labkit import read_spectra
from labkit.formats.campaigns.reading import read_campaign

from support import write

# What a refusal may say. Each tells the user what to change.
CAUSES = ("spaces do not show which", "more than one way", "thousands separators")
ONCE_MISREAD = (4938, 5888, 6756, 8856, 24051, 24062, 25797, 29061, 34450, 60053, 60829)


def test_no_layout_is_misread_and_nearly_all_that_state_their_units_are_read():
    with_units = Counter()
    for seed in [*range(2000), *ONCE_MISREAD]:
        layout = draw_layout(seed)
        result, detail = outcome(layout)
        assert result != "misread", (seed, detail, layout.text[:400])
        if result == "refused":
            assert any(cause in detail for cause in CAUSES), (seed, detail)
        if layout.states_units:
            with_units[result] += 1
    assert with_units["right"] >= 0.95 * with_units.total()


def test_uncertainties_find_their_curves_in_any_order_of_columns():
    columns = {
        "nm": ("400", "500"),
        "T (%)": ("90", "91"),
        "R (%)": ("8", "9"),
        "u(T)": ("0.3", "0.3"),
        "Uncertainty of R (k=2) (%)": ("0.2", "0.2"),
    }
    for order in itertools.permutations(columns):
        rows = [order, *zip(*(columns[name] for name in order), strict=True)]
        spectra = read_spectra(write("s.csv", "\n".join(map(",".join, rows))))
        found = {each.quantity: (each.values[0], each.sigma[0]) for each in spectra}
        assert found["transmittance"] == pytest.approx((0.9, 0.003))
        assert found["reflectance"] == pytest.approx((0.08, 0.001))


@pytest.mark.parametrize("header", ["nm,T,R,sigma", "nm,T,sigma,R", "nm,sigma,R,T"])
def test_an_uncertainty_that_could_be_either_curve_s_goes_to_neither(header):
    spectra = read_spectra(write("s.csv", f"{header}\n400,0.1,0.1,0.1\n500,0.1,0.1,0.1\n"))
    assert [each.sigma for each in spectra] == [None, None]
    assert "sigma-column-left-out" in [notice.code for notice in spectra[0].notices]


def peak_bytes(read, text):
    path = write("padded.csv", text)
    tracemalloc.start()
    try:
        read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


SPECTRUM = ["nm,%T", *(f"{400 + row},80.5" for row in range(250))]
CAMPAIGN = [
    "time,A,B",
    *(f"2024-05-{1 + row // 10:02} {8 + row % 10:02}:00,0.95,0.94" for row in range(250)),
]


@pytest.mark.parametrize("padded_rows", [[0], [100], range(251)], ids=["header", "one", "every"])
@pytest.mark.parametrize("read, lines", [(read_spectra, SPECTRUM), (read_campaign, CAMPAIGN)])
def test_trailing_commas_cost_no_more_than_their_bytes(read, lines, padded_rows):
    """A file is held as bytes, as text and as lines. A list of cells takes 8 bytes a comma more."""
    read(write("plain.csv", "\n".join(lines)))  # Imports and caches are not the file's cost.
    plain_bytes = peak_bytes(read, "\n".join(lines))
    padded = [line + "," * 20_000 * (row in padded_rows) for row, line in enumerate(lines)]
    extra_bytes = peak_bytes(read, "\n".join(padded)) - plain_bytes
    assert extra_bytes < 6 * 20_000 * len(padded_rows) + 50_000
