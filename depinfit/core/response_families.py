"""The families of responses that can be fitted, one class each. Times are in samples.

The option `response_model`, its flag, the fit, the result and its prose all read `FAMILIES`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from depinfit.core.response_model import ResponseModel

Values = Mapping[str, float]
"""Of parameters, by name. All are positive, since their logarithms are fitted."""

WITH_RINGING = "_ringing"
"""It follows the name of a family that is seen through a sensor that rings."""

# In the logarithm: how well the time of the best exponential foretells any other time of the response.
_ANY_TIME = 1.5
# The faster eddy modes, which hold a twentieth of the retarded friction, act at once.
_EDDY_MODES = 4


@dataclass(frozen=True)
class Prior:
    """One region of a family: the `chance` of it, and the typical value and log-spread of each parameter.

    A fit starts from the typical values, and is bounded at some spreads from them. `creep` is the mean and
    the spread of the part of a tail that shows as creep between slips. A region that `needs_creep` cannot be
    told from another shape of Δ without that. `dynamics` has the chances that a slip itself follows the
    family exactly, nearly, roughly, or hardly at all.
    """

    chance: float
    parameters: Mapping[str, tuple[float, float]]
    creep: tuple[float, float] = (1.0, 0.15)
    needs_creep: bool = False
    dynamics: tuple[float, float, float, float] = (0.03, 0.17, 0.79, 0.01)


class Family(ABC):
    """A form of the sample's own response.

    `words` follow "a response of" in a paper. `finding`, with the `reported` names filled in, opens the
    warning that the response is not one exponential. One that is not `is_automatic` must be asked for.
    """

    name: ClassVar[str]
    words: ClassVar[str]
    finding: ClassVar[str] = ""
    is_automatic: ClassVar[bool] = True

    @abstractmethod
    def priors(self, scale: float) -> list[Prior]:
        """Given the time of the best exponential."""

    @abstractmethod
    def model(self, values: Values) -> ResponseModel: ...

    def reported(self, values: Values) -> Values:
        """The parameters of the result. Each is a time, unless its name ends in "share"."""
        return values

    def tail(self, values: Values) -> tuple[float, float]:
        """The share of each slip that follows slowly, and the time over which it does."""
        return 0.0, 1.0


def _model(fast: float, slow: float = 0.0, lead: float = 0.0, **more: Any) -> ResponseModel:
    from depinfit.core.response_model import ResponseModel  # `--help` reads this module, and needs no NumPy.

    return ResponseModel(fast, slow, lead, **more)


class OneTime(Family):
    name = "one_time"
    words = "one exponential"

    def priors(self, scale: float) -> list[Prior]:
        return [Prior(0.7, {"time": (scale, _ANY_TIME)})]

    def model(self, values: Values) -> ResponseModel:
        return _model(values["time"])


class TwoTimes(Family):
    """The slow time is longer by `excess` times the fast one, and its share has the `odds`."""

    name = "two_times"
    words = "two exponentials"
    finding = (
        "The response has two times: {slow_share} of each slip follows over {slow_time}, and the rest over "
        "{fast_time}. τ is their mean, and both were divided out of Δ and the slope."
    )

    def priors(self, scale: float) -> list[Prior]:
        time, shorter = (scale, _ANY_TIME), (scale / 2, _ANY_TIME)
        return [
            Prior(0.12, {"time": time, "excess": (2.5, 0.4), "odds": (0.13, 0.6)}),
            Prior(0.08, {"time": time, "excess": (8.0, 0.5), "odds": (0.13, 1.0)}, needs_creep=True),
            Prior(0.04, {"time": time, "excess": (30.0, 0.75), "odds": (0.1, 1.2)}, needs_creep=True),
            # A slow part of the friction sets off further slips, and not creep.
            Prior(0.02, {"time": shorter, "excess": (8.0, 0.7), "odds": (1.0, 0.45)}, creep=(0.6, 0.5)),
        ]

    def model(self, values: Values) -> ResponseModel:
        share, slow = self.tail(values)
        return _model(values["time"], slow, slow + share * (values["time"] - slow))

    def reported(self, values: Values) -> Values:
        share, slow = self.tail(values)
        return {"fast_time": values["time"], "slow_time": slow, "slow_share": share}

    def tail(self, values: Values) -> tuple[float, float]:
        return values["odds"] / (1 + values["odds"]), values["time"] * (1 + values["excess"])


class Eddy(Family):
    """A share of the friction is retarded by eddy currents (Zapperi, Castellano, Colaiori and Durin, 2005).

    A wall's own dynamics look like fast eddies, so the data cannot choose this family.
    """

    name = "eddy"
    words = "a wall with eddy currents"
    is_automatic = False

    def priors(self, scale: float) -> list[Prior]:
        times = {"time": (scale, _ANY_TIME), "eddy_time": (scale / 2, _ANY_TIME)}
        return [Prior(1.0, {**times, "odds": (1.5, 1.5)}, dynamics=(0.9, 0.09, 0.009, 0.001))]

    def model(self, values: Values) -> ResponseModel:
        """R̂ = 1/[1 + sτ (1 − Σ aₙ + Σ aₙ/(1 + sτₙ))], whose poles are those of a chain of relaxations."""
        import numpy as np

        odd = 2.0 * np.arange(_EDDY_MODES) + 1
        shares, times = (
            self.reported(values)["eddy_share"] * 8 / (np.pi * odd) ** 2,
            values["eddy_time"] / odd**2,
        )
        prompt = values["time"] * (1 - shares.sum())
        coupling = np.append(1.0, np.sqrt(values["time"] * shares / times))
        rates = np.linalg.eigvalsh(np.diag(np.append(0.0, 1 / times)) + np.outer(coupling, coupling) / prompt)
        return _model(1 / rates[0], poles=tuple((1 / rates[1:]).tolist()), zeros=tuple(times.tolist()))

    def reported(self, values: Values) -> Values:
        share = values["odds"] / (1 + values["odds"])
        return {"time": values["time"], "eddy_time": values["eddy_time"], "eddy_share": share}


FAMILIES: dict[str, Family] = {family.name: family for family in (OneTime(), TwoTimes(), Eddy())}


def response_names() -> list[str]:
    """What `response_model` takes besides "auto"."""
    return [name + ending for ending in ("", WITH_RINGING) for name in FAMILIES]


def family_named(name: str) -> Family:
    """The sample's part of one of `response_names`."""
    return FAMILIES[name.removesuffix(WITH_RINGING)]


def name_in_words(name: str) -> str:
    return family_named(name).words + " with ringing" * name.endswith(WITH_RINGING)
