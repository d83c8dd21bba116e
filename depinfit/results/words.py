"""What people read in place of the identifiers of results."""

from __future__ import annotations

from depinfit.core.info import RecordInfo
from depinfit.theory.shapes import CANDIDATES

SYMBOLS = {
    "delta0": "Δ(0)",
    "slope": "Δ′(0⁺)",
    "rho": "ρ",
    "tau": "τ",
    "tau_tilde": "τ̃",
    "s_m": "S_m",
    "f_c": "f_c",
    "m2_from_stick": "m² while stuck",
    "shape_ratio": "shape ratio A",
    "two_loop": "2-loop c",
    "rounding": "τv",
    "noise_variance": "variance of the noise",
    "zeta": "ζ",
    "correlation_length": "correlation length",
    "size_exponent": "τ_S",
    "duration_exponent": "α",
    "mean_size_exponent": "γ",
    "spectrum_exponent": "γ of the spectrum",
}

EXPONENTS = ("size_exponent", "duration_exponent", "mean_size_exponent", "spectrum_exponent")
"""Those of the avalanches."""

MEANINGS = {
    "delta0": "height of the correlator",
    "slope": "slope of the cusp",
    "rho": "correlation length in w",
    "tau": "response time",
    "tau_tilde": "model-free response time",
    "s_m": "scale of the avalanches",
    "f_c": "critical force",
    "m2_from_stick": "stiffness while stuck",
    "shape_ratio": "shape ratio",
    "two_loop": "2-loop coefficient",
    "zeta": "roughness exponent",
    "correlation_length": "correlation length along the front",
}

MAIN = ("delta0", "slope", "tau", "zeta")
"""The quantities that a figure or a short table shows. The others follow from them or are by-products."""

METHODS = {
    "forward": "forward fit",
    "ode": "differential equation",
    "boundary_layer": "boundary layer",
    "ratio": "ratio of slopes",
}

SHAPE_NAMES = {name: candidate.label for name, candidate in CANDIDATES.items()}

SIGNALS = {"force": "force", "position": "position", "velocity": "velocity", "coil": "coil signal"}

STATISTICS = "statistics"
_SOURCES = {
    STATISTICS: "the length of the record",
    "speed": "the speed of the drive",
    "runaway": "the speed of the drive",
    "fit": "the choice of the fit",
    "noise": "the noise",
    "family": "the form of the response",
    "no family": "the form of the response",
    "misfit": "the misfit of the cusp",
    "response": "the given response",
    "tail": "the tail of the response",
    "ringing": "the ringing",
    "baseline": "the coil's baseline",
    "trend": "the trend that was removed",
    "wander": "slow wander",
    "plateau": "the level of Δ at long lags",
    "view": "the narrow view",
    "smoothing": "the change along the drive",
    "envelope": "the peak of the envelope",
    "hidden slips": "the noise that hides small slips",
    "height": "the error of Δ(0)",
    "curve": "the systematic error of Δ",
    "each speed": "the error at each speed",
    "curvature in v": "the extrapolation to v = 0",
    "unspecified": "its systematic error",
}


def symbol(name: str, record: RecordInfo | None) -> str:
    """The symbol of a quantity, over m⁴ where that is what its numbers are."""
    return record.label(SYMBOLS[name]) if record and name in ("delta0", "slope") else SYMBOLS[name]


def source_words(source: str) -> str:
    """A source of error, as the object of "is limited by"."""
    return _SOURCES.get(source, f"the {source.replace('_', ' ')}")
