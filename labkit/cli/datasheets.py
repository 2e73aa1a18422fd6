"""Commands that give a product's figures to a standard."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command
from labkit.cli.reading import Reading

Standard = Annotated[str, Option("--standard", metavar="NAME", help="nfrc, en410 or e903.")]
Sun = Annotated[
    str | None, Option("--sun", metavar="TABLE", help="For e903: global (default) or direct.")
]
Kind = Annotated[
    str | None,
    Option("--kind", metavar="KIND", help="glazing, cover, absorber or mirror. Default: judged."),
]
Temperatures = Annotated[
    str | None,
    Option(metavar="LIST", help="An absorber's working temperatures. Default: 373.15,673.15."),
]


@command("datasheet", panel=o.ANALYSE, example="pane.csv --standard en410", options=ANALYSIS)
class Datasheet(Reading):
    """Solar and visible figures, colour and emissivity of each sample, to a named standard."""

    spectra: Annotated[
        list[str],
        Argument(metavar="SPECTRUM", help="A file, folder, pattern, scan:1-8 or model file."),
    ]
    standard: Standard = "nfrc"
    sun: Sun = None
    kind: Kind = None
    coated_side: o.CoatedSide = None
    temperatures_k: Temperatures = None
    photon_range_nm: Annotated[
        tuple[float, float] | None,
        Option(metavar="LO HI", help="The band of the photon-weighted T. Default: 380 1100."),
    ] = None
    one_sample: Annotated[
        bool, Option("--one-sample", help="All the inputs are one sample's, whatever their names.")
    ] = False
    product: Annotated[
        str | None, Option(metavar="NAME", help="The product's name, for one sample.")
    ] = None
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The report's title. Default: Optical datasheet.")
    ] = None
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write a customer's workbook (.xlsx) or a flat table (.csv)."),
    ] = None
