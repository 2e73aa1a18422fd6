"""SharedError: the part of a spectrum's uncertainty that is not its points' own noise."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from labkit.errors import InputError, require_choice

__all__ = ["SharedError"]

ErrorKind = Literal["scale", "level", "baseline", "unknown"]
_KINDS = ("scale", "level", "baseline", "unknown")


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedError:
    """One cause of error that many points, or many scans, have in common.

    It has its own wavelengths, so it stays right when its spectrum is cut or resampled.

    Parameters
    ----------
    name : str
        What a budget calls it, such as ``"Certificate"``.
    key : str
        Errors of one key are one and the same. They do not shrink in an average of two scans,
        and they cancel in their ratio.
    kind : {"scale", "level", "baseline", "unknown"}
        A ``scale`` error, such as a certificate's, moves all the points together. So does the
        ``level`` of a scan, which changes from one repeat to the next. ``baseline`` is the noise of
        a dark or a reference scan, which differs from point to point. ``unknown`` marks the share
        of the values whose scale error is not known, where that of the rest is.
    wavelength_nm : array
        Where `size` is given, in ascending order. Beyond the ends it is held.
    size : array
        The change that one standard uncertainty makes, with its sign. It is a share of the value,
        except for ``baseline``, where it is in the values' own unit.

    Examples
    --------
    >>> standard = SharedError(name="Standard", key="white-7", wavelength_nm=[500], size=[0.005])
    >>> standard.shift([400, 600], [0.8, 0.4]).tolist()
    [0.004, 0.002]
    """

    name: str
    key: str
    kind: ErrorKind = "scale"
    wavelength_nm: NDArray[np.float64]
    size: NDArray[np.float64]

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, _KINDS)
        wavelength_nm = np.array(self.wavelength_nm, dtype=float)
        size = np.array(self.size, dtype=float)
        is_table = wavelength_nm.ndim == 1 and size.shape == wavelength_nm.shape and len(size)
        if not is_table or not np.isfinite([wavelength_nm, size]).all():
            raise InputError(f"{self.name}: give one finite size for each wavelength.")
        if (np.diff(wavelength_nm) < 0).any():
            raise InputError(f"{self.name}: give the wavelengths in ascending order.")
        if self.kind != "baseline" and (size == size[0]).all():
            wavelength_nm, size = wavelength_nm[:1], size[:1]  # One row says it all.
        for name, column in (("wavelength_nm", wavelength_nm), ("size", size)):
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def size_at(self, wavelength_nm: NDArray[np.float64]) -> NDArray[np.float64]:
        """`size` at other wavelengths, by linear interpolation."""
        return np.asarray(np.interp(wavelength_nm, self.wavelength_nm, self.size), dtype=float)

    def shift(
        self, wavelength_nm: NDArray[np.float64], values: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """How far one standard uncertainty moves these `values`, in their own unit."""
        if self.kind == "unknown":
            return np.zeros(len(values))
        if self.kind == "baseline":
            return self.size_at(wavelength_nm)
        return np.asarray(self.size_at(wavelength_nm) * values, dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """The parameters, as plain JSON types."""
        columns = {"wavelength_nm": self.wavelength_nm.tolist(), "size": self.size.tolist()}
        return {"name": self.name, "key": self.key, "kind": self.kind, **columns}


def shared_variance(
    errors: Iterable[SharedError], wavelength_nm: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """What the errors together add to the variance of each of these `values`."""
    variance = np.zeros(len(values))
    for error in errors:
        variance += error.shift(wavelength_nm, values) ** 2
    return variance


def certificate_error(
    identity: str,
    wavelength_nm: NDArray[np.float64],
    values: NDArray[np.float64],
    sigma: NDArray[np.float64],
) -> SharedError:
    """The error of scale from a certificate's `values` and `sigma`. `identity` is its checksum."""
    share = np.divide(sigma, values, out=np.zeros(len(values)), where=values > 0)
    return SharedError(
        name="Certificate", key=f"certificate {identity}", wavelength_nm=wavelength_nm, size=share
    )


def errors_to_json(
    shared_errors: tuple[SharedError, ...], measured_nm: NDArray[np.float64] | None
) -> dict[str, Any]:
    """What the store and an export keep of a spectrum's uncertainty, beside its sigma."""
    record: dict[str, Any] = {}
    if shared_errors:
        record["shared_errors"] = [error.to_dict() for error in shared_errors]
    if measured_nm is not None:
        record["measured_nm"] = measured_nm.tolist()
    return record


def errors_from_json(record: Mapping[str, Any]) -> dict[str, Any]:
    """The `shared_errors` and `measured_nm` of a spectrum, from what `errors_to_json` gave."""
    measured_nm = record.get("measured_nm")
    return {
        "shared_errors": tuple(SharedError(**each) for each in record.get("shared_errors", ())),
        "measured_nm": None if measured_nm is None else np.array(measured_nm, dtype=float),
    }
