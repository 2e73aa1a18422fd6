"""Writes one of each kind of stored file, with simulated data, into a new folder named after the store's schema."""

import contextlib
import io
import json
import os
import sys
from pathlib import Path

from labkit import Store, cli
from labkit.db.schema import REVISIONS

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import RICH_MODEL, write

GONIO = "capture --bench sim-gonio --sim-seed 1 --yes --sample"
LINES = [
    "import pane.csv --thickness-mm 3 --angle-deg 8",
    "edit-sample pane --thickness-mm 4 --reason typo",
    f"{GONIO} silver-mirror --quantity R --range-nm 400 900 --step-nm 250",
    f"{GONIO} soiled-mirror --quantity R --range-nm 400 900 --step-nm 250",
    f"{GONIO} soiled-mirror --quantity brdf --range-nm 650 650 --angles-deg 30 --scatter-angles-deg 0,20,40",
    "soiling import field.csv",
    "soiling add-scans roof scan:3 --coupon H1 --days 0 --tilt-deg 0",
    "soiling add-scans roof scan:6 --coupon H1 --days 30",
    "glass scan:1 scan:2 --out nk.csv --save",
    "solar scan:1 pane.csv --save",
    "emissivity ir.csv --save",
    "mirror --glass nk.csv --thickness-mm 2 --metal 0.1+4i --save",
    "simulate model.toml --range-nm 400 900 --step-nm 50 --out simulated.csv --save",
    "fit simulated.csv --model film.toml --local --save",
    "soiling loss --clean-specular scan:3 --soiled-specular scan:6 --save",
    "soiling report campaign:field campaign:roof --save",
    "design evaluate --pairs 2 --steps 3 --save-model design.toml --save",
    "design sweep --vary pairs=1,2 --profile step --save",
    "collector dish --cover design.toml --concentration 20 --save",
    "collector tube --save",
    "collector flat --save",
    "collector hot-water --save",
    "collector concentration --save",
    "collector annual --latitude-deg 35 --longitude-deg 0 --metal 0.1+4i --thickness-mm 0 --save",
    *(f"bench init bench-{kind}.toml --kind {kind}" for kind in ("spectrophotometer", "gonio", "shimadzu")),
]
SCRATCH = {
    "pane.csv": "# SIMULATED data\nWavelength (nm),T (%),R (%)\n320,55,6.2\n550,91.4,8.3\n1100,87.6,7.7\n2500,86,7.1\n",
    "ir.csv": "# SIMULATED data\nWavelength (um),R (%)\n" + "".join(f"{um},{80 + um / 5}\n" for um in range(5, 51, 5)),
    "field.csv": "# SIMULATED data\ntime,mirror,reflectance,tilt_deg,rain_mm,event\n"
    + "".join(f"2024-01-{13 + d},A,{95 - d % 4 + d % 3 / 5},0,0,{'wash' * (d == 4)}\n" for d in range(8)),
    "film.toml": "[[layers]]\nmaterial = 1.7\nthickness_nm = { value = 300, min = 0, max = 900 }\n"
    "[substrate]\nmaterial = 1.5\nthickness_mm = 2\n",
}

if __name__ == "__main__":
    (folder := Path(__file__).with_name(REVISIONS[-1])).mkdir()
    os.chdir(folder)
    for name, text in (SCRATCH | {"model.toml": RICH_MODEL}).items():
        write(name, text)
    for line in LINES:
        with contextlib.redirect_stdout(io.StringIO()):
            assert cli.run([*line.split(), "--json"]) == 0, line
    store = Store()
    scans = [each | {"values": list(store.load_any(each["id"]).values)} for each in store.scans(baselines=True)]
    write("scans.json", "[\n" + ",\n".join(map(json.dumps, scans)) + "\n]\n")
    for name in SCRATCH:
        Path(name).unlink()
