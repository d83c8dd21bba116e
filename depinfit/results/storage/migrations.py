"""The steps from each format of result files to the next.

They work on stored values alone. What a version computed on opening is computed here with its constants.
"""

from __future__ import annotations

import math
from typing import Any

from depinfit.core.arrays import fingerprint
from depinfit.core.plain import FORMAT_VERSION


def _label(node: Any, origin: str) -> None:
    """Give all replicates under `node` one origin."""
    if isinstance(node, dict):
        if "origins" in node and len(node["replicates"]):
            node["origins"] = [[origin, len(node["replicates"])]]
        for child in node.values():
            _label(child, origin)


def _fields_from_1(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    match kind:
        case "quantity":
            fields |= {"contributions": {}, "origins": []}
        case "note":
            fields |= {"kind": "", "size": 0.0}
        case "preview":
            fields |= {"start": 0.0, "left_out": []}
        case "record":
            coils = [step["details"] for step in fields["steps"] if step["name"] == "coil"]
            fields |= {"origin": "", "gain_uncertainty": coils[0]["gain_uncertainty"] if coils else 0.0}
            fields["view"] = None
            fields["findings"] = {
                "highpass": 0.0,
                "noise_source": "",
                "slips": None,
                "ringing": None,
                "may_ring": True,
                "noise_measured": False,
                "had_trend": any(step["name"] == "trend" for step in fields["steps"]),
                "trims": [],
                "lines": [],
            }
        case "profile":
            lengths = fields["pairs"][0] / (fields["scales"]["decay"] or fields["lags"][-1] / 4)
            fields["widening"] = 1 + 3 / math.sqrt(max(lengths, 36))
        case "correlators":
            # The samples are gone, so what was measured on them must name the record.
            fields["record"]["origin"] = fingerprint(fields["profile"]["pairs"], fields["sweep_squares"])
            fields |= dict.fromkeys(("sweep_view", "noise_doubt", "tail"))
            _label(fields, fields["record"]["origin"])
        case "unfolding":
            fields |= {"response": None, "residuals": None}
        case "shape_test":
            fields |= {"candidates": ["exponential", "dpm", "one_loop", "abbm"], "p_factor": 10.0}
            fields["two_loop"] = None
        case "avalanches":
            fields |= {"sizes_are_drops": False, "drop_scale": None}
        case "analysis":
            fields |= dict.fromkeys(("spectrum", "fronts", "roughness"))
            fields["missing"]["two_loop"] = "it was not fitted in format 1"
            fields["unfolding"] = fields["shape"].pop("unfolding")
            fields["correlators"] = fields["unfolding"].pop("correlators")
            _label(fields, fields["correlators"]["record"]["origin"])
        case "extrapolation":
            for name in filter(fields.get, ("delta0", "slope", "rho", "tau")):
                parts = [
                    result["unfolding"]["slope" if name == "rho" else name] for result in fields["results"]
                ]
                fields[name]["origins"] = [origin for part in parts if part for origin in part["origins"]]
    return fields


def _untagged(node: Any) -> Any:
    match node:
        case {"type": kind, "fields": fields}:
            return _fields_from_1(kind, {key: _untagged(item) for key, item in fields.items()})
        case {"mapping": items}:
            return {key: _untagged(item) for key, item in items.items()}
        case {"tuple": items} | [*items]:
            return [_untagged(item) for item in items]
    return node


def _from_1(tree: dict[str, Any]) -> dict[str, Any]:
    """Format 1 tags each node with its type, and nests the parts of an analysis."""
    return {tree["type"]: _untagged(tree)}


def _from_2(tree: Any) -> Any:
    """Format 3 adds the creep after slips, and the weights and further poles of a response."""
    if isinstance(tree, dict):
        if "sweep_squares" in tree:
            tree["creep"] = None
        if (
            "sweep_names" in tree
            or {"sweeps", "source"} <= tree.keys()
            or {"reason", "fronts"} <= tree.keys()
        ):
            tree["inputs"] = []
        if "scan_columns" in tree:
            tree |= {"mean_size_fit": None, "spectrum_fit": None, "has_scaling_test": False}
            tree |= {"laws": {}, "mean_pulses": None, "places": None}
        if "fit_range" in tree and tree.get("response"):
            tree["response"]["weights"] = {}
            tree["response"]["model"] |= {"poles": [], "zeros": []}
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        _from_2(child)
    return tree


_STEPS = {1: _from_1, 2: _from_2}


def migrated(tree: dict[str, Any], version: int) -> dict[str, Any]:
    """The contents of a file of that version, in the present format."""
    for step in range(version, FORMAT_VERSION):
        tree = _STEPS[step](tree)
    return tree
