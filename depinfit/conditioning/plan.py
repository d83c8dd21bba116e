"""What every step of conditioning is given beside the record."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Unpack

from depinfit.core.option_schema import filled
from depinfit.core.options import ConditionOptions
from depinfit.core.record import Record


@dataclass(frozen=True)
class Plan:
    """All `options`, in the record's units but for the trend, whose unit is known only once v is.

    `background` is that option, loaded. A record that is not `driven` has no motion, so a band that makes up
    most of it is still vibration. Bands leave the samples as they are, so a trial need not `measure_bands`.
    With `window_on_drive`, the window holds two places on the drive's channel.
    """

    options: ConditionOptions
    executor: Executor | None = None
    background: Record | None = None
    driven: bool = True
    measure_bands: bool = True
    window_on_drive: bool = False

    @classmethod
    def of(cls, executor: Executor | None = None, **given: Unpack[ConditionOptions]) -> Plan:
        """From bare numbers, with the defaults for all other options."""
        return cls(filled(ConditionOptions, given), executor)
