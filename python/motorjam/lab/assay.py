"""A flow-chamber assay in laboratory units, and the model that describes it."""

import json
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from motorjam import phases
from motorjam.lab import units
from motorjam.lab.assay_units import AssayUnits
from motorjam.lab.converting import Scales
from motorjam.model.filament import Filament
from motorjam.model.model import Model, model_of
from motorjam.model.parameters import Columns, Parameters, piecewise, resolve
from motorjam.model.results import is_joined
from motorjam.model.table import DEFAULTS as MODEL_DEFAULTS
from motorjam.model.table import TABLE
from motorjam.model.tip import Tip
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_SITES
from motorjam.theory.filament import LD_HD
from motorjam.theory.roots import turning_point
from motorjam.theory.well_mixed import stationary

UNITS = {
    "speed": "µm/s",
    "run_length": "µm",
    "landing_rate": "1/(nM µm s)",
    "end_detachment": "1/s",
    "motors": "nM",
    "tubulin": "nM",
    "length": "µm",
    "site_length": "nm",
    "entry_rate": "1/(nM s)",
}
"""The unit in which each quantity is held, and in which an axis over it is labelled."""

NAMES = (*UNITS, "protofilaments")
DEFAULTS = {"site_length": 8.0, "protofilaments": 1, "entry_rate": 0.0}
_MAY_BE_ZERO = ("landing_rate", "entry_rate", "end_detachment", "motors", "tubulin")


@dataclass(frozen=True, init=False, repr=False)
class Assay:
    """Motors and filaments in a flow chamber.

    Each quantity is a string such as "3 um/min", or a pint quantity. It is kept as a pint
    quantity in µm, s and nM, or in nm for the step. `dataclasses.replace(assay, motors="1 nM")`
    gives a variant. Every verb takes an assay in place of a model. Its times then need units, and
    it answers in µm, s and nM.

    Args:
        speed: Of a lone motor.
        run_length: Of a lone motor, on a filament without an end. "inf um" means no detachment.
        landing_rate: Landings on an empty filament, per concentration, length and time.
        end_detachment: The rate at which a motor leaves the last site.
        motors: The total concentration, bound and free.
        tubulin: The concentration of polymerised dimers, each one site. 0 is an unlimited pool.
        length: Of the filaments.
        site_length: The motor's step; 8 nm by default.
        protofilaments: How many tracks share the landing and entry rates: 1 if they are quoted
            per track, and the tracks within the motors' reach if they are quoted per microtubule.
        entry_rate: Entries at an empty minus end, per concentration and time; none by default.
    """

    speed: Any
    run_length: Any
    landing_rate: Any
    end_detachment: Any
    motors: Any
    tubulin: Any
    length: Any
    site_length: Any
    protofilaments: int
    entry_rate: Any = None

    def __init__(
        self,
        *,
        speed: Any = None,
        run_length: Any = None,
        landing_rate: Any = None,
        end_detachment: Any = None,
        motors: Any = None,
        tubulin: Any = None,
        length: Any = None,
        site_length: Any = None,
        protofilaments: int = 1,
        entry_rate: Any = None,
        **others: object,
    ) -> None:
        for name in others:
            raise checks.unknown("assay parameter", name, NAMES)
        values = (speed, run_length, landing_rate, end_detachment, motors, tubulin, length)
        named = zip(UNITS, (*values, site_length, entry_rate), strict=True)
        given = DEFAULTS | {k: magnitude(k, v) for k, v in named if v is not None}
        given["protofilaments"] = checks.real("protofilaments", protofilaments)
        convert(given)
        for name, unit in UNITS.items():
            if name != "entry_rate" or given[name]:
                object.__setattr__(self, name, units.quantity(given[name], unit))
        object.__setattr__(self, "protofilaments", int(protofilaments))

    def __repr__(self) -> str:
        listed = (
            f"{k}='{self._magnitudes[k]:.14g} {unit}'"
            for k, unit in UNITS.items()
            if k in vars(self)
        )
        return f"Assay({', '.join(listed)}, protofilaments={self.protofilaments})"

    @property
    def model(self) -> Model:
        """The dimensionless model of one track."""
        return model_of(convert(self._magnitudes)[0])

    @property
    def sites(self) -> int:
        """The length in whole sites."""
        return int(convert(self._magnitudes)[1])

    def filaments(self, lengths: Any) -> list[Filament]:
        """The population with these measured lengths: strings such as "5 um", or a pint array.

        `length` stays the reference, and `tubulin` counts the dimers of them all.
        """
        if np.ndim(getattr(lengths, "magnitude", lengths)) != 1:
            raise InputError(f'lengths must be a list, as ["2 um", "5 um"], not {lengths!r:.80}')
        reference = self._magnitudes["length"]
        return [Filament(units.micrometres("length", each) / reference) for each in lengths]

    def tip(self, growth: Any, tubulin: Any = math.inf, start: Any = None) -> Tip:
        """The tip of one track. The motors are those that a filament of `length` has to itself.

        Args:
            growth: The speed of growth while all tubulin is free, as "0.4 um/min".
            tubulin: What one filament can draw on: the length that it would make, as "16 um", or a
                number of dimers, which the `protofilaments` share.
            start: The length at the start; by default `length`, or all the tubulin if that is less.
        """
        given = self._magnitudes

        def sites(name: str, length: Any) -> float:
            return float(np.floor(units.in_unit(name, length, "µm") / _step(given) + 0.5))

        if isinstance(tubulin, numbers.Real):
            most = np.floor(checks.real("tubulin", tubulin) / self.protofilaments + 0.5)
        else:
            most = sites("tubulin", tubulin)
        speed = _without_dust(np.array(units.in_unit("growth", growth, "µm/s") / given["speed"]))
        return Tip(speed.item(), most, None if start is None else sites("start", start))

    def jam_threshold(self) -> Any:
        """The total motor concentration above which a jam forms, in mean-field theory.

        It is a pint quantity in nM. Everything but `motors` is held fixed.
        """
        model, given = self.model, self._magnitudes
        if model.Omega_D > 0 and given["landing_rate"] and not given["entry_rate"]:
            supply = phases.jam_supply(
                kappa_inf=model.kappa_inf, Omega_D=model.Omega_D, beta=model.beta
            )
            return units.quantity(float(supply / _binding_constant(given)), "nM")

        def jams(motors: Floats) -> NDArray[np.bool_]:
            return stationary(convert(given | {"motors": motors})[0]).phase >= LD_HD

        least, most = np.array([[1e-12], [1e12]])  # from under a motor in a µl, to a solid
        threshold = turning_point(jams, least, most)[0] if jams(most) else np.array(np.inf)
        return units.quantity(0.0 if jams(least) else float(f"{threshold.item():.12g}"), "nM")

    def to_lab(self, result: xr.Dataset) -> xr.Dataset:
        """A result of this assay's model, on its `sites`, read in µm, s and nM.

        `x` becomes `position` and `K` becomes `free_motors`. Lengths, times and the end current
        keep their names. Whatever is converted has a `units` attribute, and its error follows it.
        """
        if not isinstance(result, xr.Dataset):
            raise InputError(
                f"result must be a Dataset from solve, simulate or evolve, not {result!r}"
            )
        self._require_own(result)
        return self._units.result(result)

    @property
    def _units(self) -> AssayUnits:
        given = self._magnitudes
        rates = float(_hop_rate(given)), float(_binding_constant(given))
        return AssayUnits(self, Scales(given["length"], *rates, given["motors"], given["tubulin"]))

    @property
    def _magnitudes(self) -> dict[str, float]:
        quantities = {name: getattr(self, name).magnitude for name in UNITS if name in vars(self)}
        return DEFAULTS | quantities | {"protofilaments": self.protofilaments}

    def _require_own(self, result: xr.Dataset) -> None:
        """Another model's result would convert without complaint, into wrong numbers."""
        if "assay" in result.attrs:
            raise InputError("the result is in laboratory units already")
        if "sweep_file" not in result.attrs and is_joined(result):
            raise InputError(
                "these values are not those of the model in the attributes, as after xr.concat; "
                "convert each result before joining them"
            )
        for change in json.loads(result.attrs.get("changes", "[]")):
            if not all(np.isclose(change[k], result.attrs[k]) for k in ("Omega_D", "kappa_inf")):
                raise InputError(
                    "a change of Omega_D or kappa_inf may change the binding constant: give the "
                    "verb the assays, in place of their models"
                )
        # One model's result leaves out what is at its default.
        stated = result.attrs if "sweep_file" in result.attrs else MODEL_DEFAULTS | result.attrs
        for name in (name for name in TABLE if name != "footprint"):  # which changes no unit
            found, own = stated.get(name), getattr(self.model, name)
            if found is not None and not np.isclose(float(found), own, rtol=1e-9, atol=0):
                raise InputError(
                    f"the result has {name} = {float(found):g}, but this assay has {own:g}; "
                    "convert a result of assay.model"
                )
        # Other sites are other steps, and so another speed. A sweep of assays states its own.
        given, held = self._magnitudes, {**result.attrs, **result.coords}
        scales = ("length", "site_length", "speed") if "speed" in held else ()
        for name, own in ({"sites": self.sites} | {k: given[k] for k in scales}).items():
            checks.require(
                np.isclose(found := np.asarray(held.get(name, own)), own, rtol=1e-9, atol=0),
                f"the result is not of this assay, which has {own:.12g}; run the assay's model "
                "with sites=assay.sites",
                **{name: found},
            )
        steps = {"box_site_length": _step(given), "box_hop_rate": _hop_rate(given)}
        if not all(np.isclose(result.attrs.get(k, own), own) for k, own in steps.items()):
            warn(
                "the box has other steps than the assay, so its size and diffusion are not as "
                "given; give it site_length={:g} and hop_rate={:g}".format(*steps.values())
            )


def magnitude(name: str, value: Any) -> float:
    """The number that a string or a pint quantity has in `UNITS[name]`."""
    return units.in_unit(name, value, UNITS[name])


def convert(given: Mapping[str, ArrayLike]) -> tuple[Parameters, NDArray[np.int64]]:
    """The parameters and sites of assays, from magnitudes in `UNITS` that broadcast."""
    for name in given.keys() - NAMES:
        raise checks.unknown("assay parameter", name, NAMES)
    known = {name: np.asarray(value, dtype=float) for name, value in {**DEFAULTS, **given}.items()}
    if missing := [f"{name} (in {unit})" for name, unit in UNITS.items() if name not in known]:
        raise InputError(f"the assay lacks {', '.join(missing)}")
    for name, values in known.items():
        endless = (values == np.inf) & (name == "run_length")
        checks.require_range(name, np.where(endless, 1, values), positive=name not in _MAY_BE_ZERO)
    rates = {name: known[name] for name in ("landing_rate", "entry_rate")}
    checks.require(sum(rates.values()) > 0, "one of them must be > 0, or no motor binds", **rates)
    known = dict(zip(known, np.broadcast_arrays(*known.values()), strict=True))
    tracks = known["protofilaments"]
    checks.require(tracks % 1 == 0, "must be a whole number", protofilaments=tracks)

    sites = np.floor(known["length"] / _step(known) + 0.5)
    checks.require(
        (sites >= 1) & (sites <= MAX_SITES),
        f"in µm and nm, these must make from 1 to {MAX_SITES:,} sites",
        length=known["length"],
        site_length=known["site_length"],
    )
    has_constant = (known["run_length"] < np.inf) & (known["landing_rate"] > 0)
    columns = piecewise(has_constant, known, _by_binding_constant, _by_landing_rate)
    return Parameters(**columns), sites.astype(np.int64)


def _by_binding_constant(known: Columns) -> Columns:
    binding = _binding_constant(known)
    return _resolved(known, K_inf=binding * known["motors"], kappa_inf=binding * known["tubulin"])


def _by_landing_rate(known: Columns) -> Columns:
    motors, tubulin = known["motors"], known["tubulin"]
    landings = known["landing_rate"] * known["length"] * motors / known["protofilaments"]
    m = np.divide(motors, tubulin, out=np.full(motors.shape, np.inf), where=tubulin > 0)
    return _resolved(known, Omega_A_inf=landings / _hop_rate(known), m=m)


def _resolved(known: Columns, **binding: Floats) -> Columns:
    entries = known["entry_rate"] * known["motors"] / known["protofilaments"]
    rates = {
        "Omega_D": known["length"] / known["run_length"],
        "beta": known["end_detachment"] / _hop_rate(known),
        "alpha_inf": entries / _hop_rate(known),
    }
    return vars(resolve({name: _without_dust(v) for name, v in (rates | binding).items()}))


def _without_dust(values: Floats) -> Floats:
    """Round what is a short decimal but for the noise of conversions, as 0.3199999999999968."""
    with np.errstate(all="ignore"):  # 0 stays as it is
        scale = 10 ** (8 - np.floor(np.log10(values)))
        rounded = np.round(values * scale) / scale
        return np.where(np.abs(rounded / values - 1) < 2e-13, rounded, values)


def _step(given: Mapping[str, Any]) -> Floats:
    """The site length a, in µm."""
    return given["site_length"] / 1000


def _hop_rate(given: Mapping[str, Any]) -> Floats:
    """p, in 1/s."""
    return given["speed"] / _step(given)


def _binding_constant(given: Mapping[str, Any]) -> Floats:
    """ω̃_A/ω_D, in 1/nM: one site's landing rate over a motor's detachment rate."""
    attachment = given["landing_rate"] * _step(given) / given["protofilaments"]
    with np.errstate(invalid="ignore"):  # NaN if motors neither land nor detach
        return attachment * given["run_length"] / given["speed"]
