"""A program written against a release keeps working, and gets the same numbers."""

import json
from ast import literal_eval
from pathlib import Path

import numpy as np
import pytest

from tests.released import offer


def frozen(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text(encoding="utf-8"))


FIRST, SECOND = "6940420", "9109859"
INTERFACES = {FIRST: frozen("interface"), SECOND: frozen(f"interface-{SECOND}")}
RESULTS = {FIRST: frozen("results"), SECOND: frozen(f"results-{SECOND}")}
ADDED_SHAPES = {FIRST: ("short_range_line", "long_range_line"), SECOND: ("short_range_wall",)}
"""Those that the next version added to each release."""


@pytest.fixture(params=INTERFACES)
def interface(request):
    return INTERFACES[request.param]


@pytest.fixture(scope="module")
def present_names():
    names = offer.names()
    # This default stands for all shapes, and so grows with them.
    candidates = next(each for each in names["depinfit.ShapeTest"]["arguments"] if each[0] == "candidates")
    candidates[2] = repr(
        tuple(name for name in literal_eval(candidates[2]) if name not in ADDED_SHAPES[SECOND])
    )
    return names


def lost_calls(released, present):
    """The arguments through which a call that was valid no longer is, or means something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            continue  # What it took is frozen with the function that it went to.
        own = now.get(name)
        moved = own and kind == "POSITIONAL_OR_KEYWORD" and own[:2] != (place, kind)
        if not own or moved or default not in (None, own[2]):
            yield name
    known = [name for name, _, _ in released]
    for name, kind, default in present:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield name


@pytest.mark.parametrize(
    "present",
    [
        [["x", "POSITIONAL_OR_KEYWORD", None]],
        [["x", "KEYWORD_ONLY", None], ["y", "KEYWORD_ONLY", "1"]],
        [["x", "POSITIONAL_OR_KEYWORD", None], ["y", "KEYWORD_ONLY", "2"]],
        [["x", "POSITIONAL_OR_KEYWORD", None], ["y", "KEYWORD_ONLY", "1"], ["z", "KEYWORD_ONLY", None]],
    ],
)
def test_a_broken_signature_is_noticed(present):
    assert list(lost_calls([["x", "POSITIONAL_OR_KEYWORD", None], ["y", "KEYWORD_ONLY", "1"]], present))


def test_names_members_and_arguments(interface, present_names):
    for name, released in interface["names"].items():
        own = present_names[name]
        assert not list(lost_calls(released["arguments"] or [], own["arguments"] or [])), name
        for member, arguments in released["members"].items():
            assert not list(lost_calls(arguments or [], own["members"][member] or [])), (name, member)


@pytest.mark.parametrize(
    ("function", "passed_to"),
    [("analyze", ["condition"]), ("correlate_all", ["condition"]), ("avalanches", ["analyze", "condition"])],
)
def test_options_that_were_passed_on_are_still_taken(interface, function, passed_to):
    present = {name: kind for name, kind, _ in offer.arguments(getattr(offer.dpf, function))}
    released = {
        name
        for other in passed_to
        for name, kind, _ in interface["names"][f"depinfit.{other}"]["arguments"]
        if kind == "KEYWORD_ONLY" and name != "avalanches"
    }
    assert "VAR_KEYWORD" in present.values() or released <= present.keys()


def test_flags(interface):
    present = offer.flags()
    for command, flags in interface["flags"].items():
        for flag, released in flags.items():
            own = present[command][flag]
            assert (own["values"], own["repeats"]) == (released["values"], released["repeats"]), flag
            assert set(released["choices"]) <= set(own["choices"]), flag
        assert all(flags[flag]["required"] for flag, own in present[command].items() if own["required"])


@pytest.mark.parametrize("command", INTERFACES[SECOND]["json_keys"])
def test_json_keys(command):
    assert set(INTERFACES[SECOND]["json_keys"][command]) <= set(offer.json_keys(command))


def test_warning_codes():
    assert set(INTERFACES[SECOND]["warning_codes"]) <= set(offer.warning_codes())


def differences(found, released, path=""):
    """Keys may be added and sentences reworded. Numbers, codes and units stay."""
    if isinstance(released, dict) and isinstance(found, dict):
        for key in released.keys() - {"format_version", *offer.WORDING}:
            yield from differences(found.get(key, "lost"), released[key], f"{path}/{key}")
    elif isinstance(released, list) and isinstance(found, list) and len(found) == len(released):
        if released and all(isinstance(item, float) for item in released):
            if found != pytest.approx(released, rel=1e-4, abs=1e-6 * max(map(abs, released))):
                yield path, found, released
        else:
            for index, pair in enumerate(zip(found, released, strict=True)):
                yield from differences(*pair, f"{path}/{index}")
    elif found != (pytest.approx(released, rel=1e-4, abs=1e-12) if isinstance(released, float) else released):
        yield path, found, released


CORRECTED = {
    "white": "/compatible_shapes",  # Without a cusp, no shape is compatible.
    "given response": ("/steps", "/warnings", "/m2_from_stick/error"),  # The release found hum where none is.
}


def without_added_shapes(found, release):
    if not found["shape_test"]:
        return found
    for name in ADDED_SHAPES[release]:
        found["shape_test"]["fits"].pop(name, None)
    found["compatible_shapes"] = [
        name for name in found["compatible_shapes"] if name not in ADDED_SHAPES[release]
    ]
    return found


def as_first_released(found, case):
    found = without_added_shapes(found, FIRST)
    # The release printed ten times the p-value, and so kept shapes that the stated level rejects.
    for fit in found["shape_test"]["fits"].values():
        fit["p_value"] = min(1.0, 10 * fit["p_value"])
    kept = [name for name, fit in found["shape_test"]["fits"].items() if fit["p_value"] >= 0.01]
    assert set(found["compatible_shapes"]) <= set(RESULTS[FIRST][case]["compatible_shapes"])
    found["compatible_shapes"] = kept if found["shape_test"]["fits"] else found["compatible_shapes"]
    return found


FITTED = ("delta0", "slope", "rho", "tau", "tau_tilde", "s_m", "shape_ratio", "two_loop", "rounding")
"""These follow from the fit of the response, which 0.3.0 replaced. Each may move within its
released error.
"""
WITH_THE_FIT = (
    *(f"/{name}/" for name in (*FITTED, "noise_variance", "budget", "tau_by_method", "shape_test/fits")),
    *(
        "/fit_range",
        "/instrument/response/",
        "/instrument/noise/",
        "/verdict/status/tau_tilde",
        "/verdict/status/shape_ratio",
        "/curves/delta",
    ),
    *("/avalanches/s_m_from_cusp/", "/avalanches/tau/"),
)
WITH_THE_EVENTS = tuple(
    f"/avalanches/{name}"
    for name in (
        "size_exponent",
        "size_fit",
        "scan/size_exponent",
        "missing/",
        "curves/spectrum",
        "curves/pulse",
    )
)
"""Exponential sizes no longer get an exponent, and the spectrum and the pulse now use the whole record."""
CLOSER = {"idle time": {"tau_tilde": 0.006}, "force": {"tau_tilde": 0.05}}
"""These moved further, towards this truth."""


def moved_too_far(found, released, case=""):
    """The fitted values that left their released error, and any other number or word that changed at all."""
    for name in FITTED:
        if old := released.get(name):
            new, error = found[name], np.hypot(old["error"], old["systematic"])
            if truth := CLOSER.get(case, {}).get(name):
                old, error = {"value": truth}, abs(old["value"] - truth)
            if abs(new["value"] - old["value"]) > error + 1e-9 * abs(old["value"]):
                yield name, new["value"], old["value"]
    if "delta_error" in (curves := released.get("curves") or {}):
        errors = np.hypot(curves["delta_error"], curves["delta_systematic"])
        if np.any(np.abs(np.subtract(found["curves"]["delta"], curves["delta"])) > errors):
            yield "delta", found["curves"]["delta"], curves["delta"]
    free = WITH_THE_FIT + WITH_THE_EVENTS
    for index, step in enumerate(released.get("steps", ())):
        if step["name"] == "coil":  # Its baseline is fitted anew, and may move within its uncertainty.
            new, old = found["steps"][index]["details"], step["details"]
            if abs(new["gain"] / old["gain"] - 1) > old["gain_uncertainty"]:
                yield "gain", new["gain"], old["gain"]
            free += (f"/steps/{index}/details/",)
    for path, new, old in differences(found, released):
        # The budget lists only those sources that add something.
        if not path.startswith(free) or (new == "lost" and not path.startswith("/budget/")):
            yield path, new, old


@pytest.mark.parametrize("case", RESULTS[SECOND])
def test_results(case):
    outcome = without_added_shapes(offer.outcome(case), SECOND)
    assert list(moved_too_far(outcome, RESULTS[SECOND][case], case)) == []
    if case in RESULTS[FIRST]:
        changed = moved_too_far(as_first_released(outcome, case), RESULTS[FIRST][case], case)
        assert [each for each in changed if not each[0].startswith(CORRECTED.get(case, ()))] == []
