"""Published tables of the glazing and colour standards."""

from __future__ import annotations

import ast
import functools
import importlib.util
import re
from pathlib import Path
from typing import Any

import numpy as np

from labkit.spectrum import FloatArray

# Both are wavelength in nm : value, as the standards files of LBNL's WINDOW have them.
# ASTM E891-87, table 1: direct normal irradiance at air mass 1.5, in W/m²/µm.
_E891 = """
300:0 305:3.4 310:15.6 315:41.1 320:71.2 325:100.2 330:152.4 335:155.6 340:179.4 345:186.7 350:212
360:240.5 370:324 380:362.4 390:381.7 400:556 410:656.3 420:690.8 430:641.9 440:798.5 450:956.6
460:990 470:998 480:1046.1 490:1005.1 500:1026.7 510:1066.7 520:1011.5 530:1084.9 540:1082.4
550:1102.2 570:1087.4 590:1024.3 610:1088.8 630:1062.1 650:1061.7 670:1046.2 690:859.2 710:1002.4
718:816.9 724.4:842.8 740:971 752.5:956.3 757.5:942.2 762.5:524.8 767.5:830.7 780:908.9 800:873.4
816:712 823.7:660.2 831.5:765.5 840:799.8 860:815.2 880:778.3 905:630.4 915:565.2 925:586.4
930:348.1 937:224.2 948:271.4 965:451.2 980:549.7 993.5:630.1 1040:582.9 1070:539.7 1100:366.2
1120:98.1 1130:169.5 1137:118.7 1161:301.9 1180:406.8 1200:375.2 1235:423.6 1290:365.7 1320:223.4
1350:30.1 1395:1.4 1442.5:51.6 1462.5:97 1477:97.3 1497:167.1 1520:239.3 1539:248.8 1558:249.3
1578:222.3 1592:227.3 1610:210.5 1630:224.7 1646:215.9 1678:202.8 1740:158.2 1800:28.6 1860:1.8
1920:1.1 1960:19.7 1985:84.9 2005:25 2035:92.5 2065:56.3 2100:82.7 2148:76.2 2198:66.4 2270:65
2360:57.6 2450:19.8 2494:17 2537:3 2941:4 2973:7 3005:6 3056:3 3132:5 3156:18 3204:1.2 3245:3
3317:12 3344:3 3450:12.2 3573:11 3765:9 4045:6.9
"""
# prEN 410:1998, table 2: global irradiance at air mass 1, times the interval. They sum to 1.
_EN410 = """
300:0.0005 320:0.0069 340:0.0122 360:0.0145 380:0.0177 400:0.0235 420:0.0268 440:0.0294 460:0.0343
480:0.0339 500:0.0326 520:0.0318 540:0.0321 560:0.0312 580:0.0294 600:0.0289 620:0.0289 640:0.028
660:0.0273 680:0.0246 700:0.0237 720:0.022 740:0.023 760:0.0199 780:0.0211 800:0.033 850:0.0453
900:0.0381 950:0.022 1000:0.0329 1050:0.0306 1100:0.0185 1150:0.0136 1200:0.021 1250:0.0211
1300:0.0166 1350:0.0042 1400:0.001 1450:0.0044 1500:0.0095 1550:0.0123 1600:0.011 1650:0.0106
1700:0.0093 1750:0.0068 1800:0.0024 1850:0.0005 1900:0.0002 1950:0.0012 2000:0.003 2050:0.0037
2100:0.0057 2200:0.0066 2300:0.006 2400:0.0041 2500:0.0006
"""
VISIBLE_NM = np.arange(380.0, 781.0, 5.0)
_OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}


def _columns(table: str) -> FloatArray:
    return np.array([pair.split(":") for pair in table.split()], dtype=float).T


def e891() -> FloatArray:
    """Wavelengths in nm, and the irradiance per unit wavelength."""
    return _columns(_E891)


def en410() -> FloatArray:
    """Wavelengths in nm, and weights that already hold their intervals."""
    return _columns(_EN410)


def _shipped(file: str, name: str) -> dict[int, Any] | None:
    """One of colour-science's tables, read from its file: importing it takes two seconds."""
    package = importlib.util.find_spec("colour")
    assert package is not None and package.origin is not None
    path = Path(package.origin).parent / "colorimetry" / "datasets" / file
    try:
        found = re.search(rf'"{name}": (\{{[^}}]*\}})', path.read_text(encoding="utf-8"))
        return dict(ast.literal_eval(found[1])) if found else None
    except (OSError, ValueError, SyntaxError):
        return None


def _visible(file: str, collection: str, name: str) -> FloatArray:
    table = _shipped(file, name)
    if table is None:
        with np.printoptions():  # Importing it changes them.
            import colour

        return np.asarray(getattr(colour, collection)[name][VISIBLE_NM], dtype=float)
    return np.array([table[int(nm)] for nm in VISIBLE_NM], dtype=float)


@functools.cache
def daylight_seen_by(field_deg: int) -> FloatArray:
    """D65 times x̄, ȳ and z̄ of the 2° or the 10° observer, at each of VISIBLE_NM."""
    observer = _visible("cmfs.py", "MSDS_CMFS", _OBSERVERS[field_deg])
    return np.asarray(observer.T * _visible("illuminants/sds.py", "SDS_ILLUMINANTS", "D65"))
