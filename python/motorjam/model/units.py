"""The units in which a verb is asked, and answers: the model's own, or those of an assay."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from motorjam.model.box import Box
from motorjam.model.model import Model
from motorjam.support import checks
from motorjam.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Time = Any
"""A number in units of 1/p or, beside an assay, a time with a unit, such as "5 min"."""


class Units:
    """The model's own, in which nothing is converted. `lab.assay_units` has the other kind.

    Attributes:
        second: In units of 1/p, or 1 if times are plain numbers.
    """

    second = 1.0
    time_unit = ""

    def model(self, given: Any) -> Model:
        """That of the start, or of a change."""
        if hasattr(given, "_units"):
            raise InputError("a change from a Model must be a Model too, not an Assay")
        checks.instance("model", given, Model)
        return given

    def setting(self, given: Any, sites: Any, box: Any) -> tuple[Model, int | None, Box | None]:
        """The first arguments of `process_of`."""
        return self.model(given), sites, box

    def time(self, name: str, value: Any) -> Any:
        """One or many, in units of 1/p. The caller checks them."""
        return value

    def result(self, result: "xr.Dataset", stages: Sequence[Any] = ()) -> "xr.Dataset":
        """`stages` has the model, as it was given, at each time of a run with changes."""
        return result

    def measure(self, name: str, count: Any, motors: float = 1) -> Any:
        """A "length" that is a count of sites, or the "free_motors" among so many `motors`."""
        return count


def units_of(model: Any) -> Units:
    return getattr(model, "_units", None) or Units()
