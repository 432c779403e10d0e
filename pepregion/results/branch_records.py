"""Branches as JSON and back, and as CSV. docs/tracking.md describes the formats."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from ..public.windows import public_window
from ..tracking.crossings import Crossing
from ..wrapping import unwrap
from . import records
from .branches import Branches

CSV_FORMAT = 1
_CROSSINGS = ("onsets", "recoveries", "critical_speeds")
_VERDICTS = {"complete", "partial", "wrong", "failed"}


def write_csv(stream: BinaryIO, branches: Branches) -> None:
    """A row for each value, and one without for a point that has none. New columns go last."""
    columns = {
        "frequency_hz": branches.frequencies,
        "damped_frequency_hz": branches.damped_frequencies,
        "damping_ratio": branches.damping_ratios,
        "real": branches.eigenvalues.real,
        "imag": branches.eigenvalues.imag,
        "error_bound": branches.error_bounds,
        "unstable": branches.unstable.astype(int),
        "in_doubt": branches.in_doubt.astype(int),
    }
    rows: list[list[object]] = [["parameter", "branch", *columns, "verdict", "format"]]
    # Only a Campbell diagram has these.
    later = {"log_decrement": branches.log_decrements, "whirl": np.array(["", "forward", "backward"])[branches.whirls]}
    later = later if branches.settings.get("synchronous") else {}
    rows[0] += later
    for i, (parameter, verdict) in enumerate(zip(branches.parameters.tolist(), branches.verdicts)):
        present = np.flatnonzero(~np.isnan(branches.eigenvalues[i])).tolist()
        for j in present or [None]:
            own, more = (["" if j is None else c[i, j].item() for c in table.values()] for table in (columns, later))
            rows.append([parameter, "" if j is None else j, *own, verdict, CSV_FORMAT, *more])
    stream.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())


def branches_record(branches: Branches) -> dict[str, Any]:
    return {
        "kind": "branches",
        "settings": branches.settings,
        "window": records.window_record(unwrap(branches.window)),
        **{
            name: getattr(branches, name)
            for name in ("verdict", "parameters", "verdicts", "eigenvalues", "error_bounds", "in_doubt", "notes")
        },
        **{
            name: [asdict(crossing) | {"damping_ratio": crossing.damping_ratio} for crossing in getattr(branches, name)]
            for name in _CROSSINGS
        },
        "whirls": branches.whirls,
        "log_decrements": branches.log_decrements,
    }


def branches_from(document: dict[str, Any]) -> Branches:
    parameters = np.array(document["parameters"], float)
    verdicts = tuple(document["verdicts"])
    bounds = np.array(document["error_bounds"], float)
    in_doubt = np.array(document["in_doubt"], bool)
    values = np.array(document["eigenvalues"], float).reshape(*bounds.shape, 2).view(complex)[..., 0]
    are_alike = bounds.ndim == 2 and bounds.shape == in_doubt.shape and parameters.shape == (len(bounds),)
    if not (are_alike and len(verdicts) == len(bounds) and set(verdicts) <= _VERDICTS):
        raise ValueError("the parameters, the eigenvalues and the verdicts do not fit together")
    onsets, recoveries, critical = (tuple(map(_crossing, document[name])) for name in _CROSSINGS)
    window = public_window(records.window_from(document["window"]))
    notes = tuple(map(str, document["notes"]))
    return Branches(
        parameters,
        values,
        bounds,
        verdicts,
        in_doubt,
        onsets,
        recoveries,
        critical,
        window,
        notes,
        dict(document["settings"]),
        np.sign(np.array(document.get("whirls", np.zeros(bounds.shape)), int)).reshape(bounds.shape),
    )


def _crossing(record: dict[str, Any]) -> Crossing:
    low, high = map(float, record["bracket"])
    value = complex(*record["eigenvalue"])
    was_on_line = bool(record["was_on_line"])
    whirl = int(np.sign(record.get("whirl", 0)))
    return Crossing(float(record["parameter"]), int(record["branch"]), value, (low, high), was_on_line, whirl)
