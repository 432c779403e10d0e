"""Modes as JSON and back, and as CSV. docs/modes.md describes the formats."""

from __future__ import annotations

from typing import Any, BinaryIO

import numpy as np

from ..wrapping import unwrap
from . import records
from .modes import ModeDetails, Modes, Participation

CSV_FORMAT = 1


def columns(modes: Modes) -> dict[str, list[Any]]:
    """New columns go last, so that programs that count columns keep working."""
    return {
        "mode": list(range(1, len(modes) + 1)),
        "frequency_hz": modes.frequencies.tolist(),
        "damped_frequency_hz": modes.damped_frequencies.tolist(),
        "damping_ratio": modes.damping_ratios.tolist(),
        "correct_digits": modes.correct_digits.tolist(),
        "marks": modes.marks,
        "real": modes.eigenvalues.real.tolist(),
        "imag": modes.eigenvalues.imag.tolist(),
        "error_bound": modes.error_bounds.tolist(),
        "boundary_rows": modes.boundary_rows.tolist(),
    }


def _mass_columns(modes: Modes) -> dict[str, list[Any]]:
    given = unwrap(modes).participation
    masses = modes.effective_masses
    shares = modes.mass_shares
    if given is None or masses is None or shares is None:
        return {}
    kinds = {
        "effective_mass": masses,
        "mass_share": shares,
        "participation_real": given.factors.real,
        "participation_imag": given.factors.imag,
    }
    return {
        f"{kind}_{name}": array[:, j].tolist() for j, name in enumerate(given.names) for kind, array in kinds.items()
    }


def _participation_from(document: dict[str, Any]) -> Participation | None:
    if not (record := document.get("directions")):
        return None
    names = tuple(map(str, record["names"]))
    rows = document["modes"]
    factors = [[complex(row[f"participation_real_{n}"], row[f"participation_imag_{n}"]) for n in names] for row in rows]
    totals = np.array(record["total_masses"], float)
    is_repeat = np.isin(np.arange(len(rows)) + 1, record["repeats"])
    return Participation(names, np.array(factors, complex).reshape(len(rows), len(names)), totals, is_repeat)


def write_csv(stream: BinaryIO, modes: Modes) -> None:
    table = {**columns(modes), "format": [CSV_FORMAT] * len(modes), **_mass_columns(modes)}
    stream.write("".join(",".join(map(str, row)) + "\n" for row in [table, *zip(*table.values())]).encode())


def modes_record(modes: Modes) -> dict[str, Any]:
    table = columns(modes) | _mass_columns(modes)
    given = unwrap(modes).participation
    directions = given and {
        "names": given.names,
        "total_masses": given.totals,
        "repeats": 1 + given.is_repeat.nonzero()[0],
    }
    return {
        "kind": "modes",
        "settings": modes.settings,
        "size": modes.size,
        "modes": [dict(zip(table, row)) for row in zip(*table.values())],
        **({"directions": directions} if directions else {}),
        **records.report_record(modes.report),
    }


def modes_from(document: dict[str, Any], shapes: np.ndarray | None) -> Modes:
    rows = document["modes"]
    size = int(document["size"])
    if shapes is not None and shapes.shape != (size, len(rows)):
        raise ValueError("the shapes beside it are those of other modes")
    modes = Modes(
        np.array([complex(row["real"], row["imag"]) for row in rows], complex),
        np.array([np.inf if row["error_bound"] is None else float(row["error_bound"]) for row in rows]),
        np.array([int(row["boundary_rows"]) for row in rows], int),
        shapes,
        size,
        records.report_from(document),
        dict(document["settings"]),
        ModeDetails(_participation_from(document), None, np.array(["near-zero" in row["marks"] for row in rows], bool)),
    )
    repr(modes)  # damaged settings fail here and not later
    return modes
