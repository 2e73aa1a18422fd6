"""The command that sets the lab's name and logo."""

from typing import Annotated

from typer import Option

from labkit.cli import options as o
from labkit.cli.commands import command


@command("lab", panel=o.DATA, example='--name "Solar Optics Lab" --logo logo.png')
class Lab:
    """Set the lab's name and logo, once, for every datasheet. With no option, show them."""

    name: Annotated[str | None, Option("--name", metavar="NAME", help="The lab's name.")] = None
    logo: Annotated[
        str | None, Option(metavar="FILE", help="A PNG, JPEG or SVG of up to 2 MB. It is copied.")
    ] = None
    clear: Annotated[bool, Option("--clear", help="Forget the name and the logo.")] = False
