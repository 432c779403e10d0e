"""`save` and `load`."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError
from ..matrices.labels import RowLabels
from ..output import PathLike, atomically
from ..parallel import runtime
from ..public.region import Region, public_region
from ..verify.report import Report
from ..wrapping import unwrap
from . import branch_records, exports, mode_records, records
from .branches import Branches
from .modes import Modes
from .spectrum import Spectrum
from .suffixes import other_format
from .vector_files import write_vectors

Result = Region | Report | Spectrum | Modes | Branches


def save(result: Result, path: PathLike) -> None:
    """Write a result to a file, atomically.

    Call it on one rank.

    Parameters
    ----------
    result : Region, Report, Spectrum, Modes or Branches
        What is written.
    path : path
        The suffix says how. .csv has the eigenvalues or the table of modes; .npy, .mat and .petsc have the eigenvectors
        or shapes. .json, or a suffix that names no format, is JSON that `load` reads back, with the vectors beside it
        in NAME.vectors.npy and NAME.left.npy.

    Raises
    ------
    InputError
        If the result lacks what the suffix asks for, the suffix names another format, such as .vtu or .xlsx, or the
        file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from pepregion import solve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(solve([-2 * np.eye(1), np.eye(1)]), f"{folder}/spectrum.json")
    ...     load(f"{folder}/spectrum.json").report.verdict
    'complete'
    """
    if not isinstance(result, Result):
        raise InputError(
            f"only a Region, Report, Spectrum, Modes or Branches can be saved, not {type(result).__name__}"
        )
    if named := other_format(path):
        raise InputError(
            f"cannot write {path}: {named}, and save writes .json, .csv, .npy, .mat and .petsc; pictures come from "
            "plot, and .vtu from the command's --mesh and --shapes"
        )
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        save_csv(result, path)
    elif suffix in (".npy", ".mat", ".petsc"):
        save_vectors(result, path)
    else:
        extras = {}
        if _whole_vectors(result) is not None:
            beside = Path(path).with_suffix(".vectors.npy")
            save_vectors(result, beside)
            extras["vectors"] = beside.name
        if (
            isinstance(result, Spectrum)
            and (lefts := result.left_vectors) is not None
            and len(lefts) == result.region.size
        ):
            write_vectors(beside := Path(path).with_suffix(".left.npy"), lefts)
            extras["left_vectors"] = beside.name
        save_json({**document(result), **extras}, path)


def document(result: Result) -> dict[str, Any]:
    if isinstance(result, Region):
        return {
            "kind": "region",
            "settings": {"effort": result.effort},
            "region": records.region_record(unwrap(result)),
        }
    if isinstance(result, Modes):
        return mode_records.modes_record(result)
    if isinstance(result, Branches):
        return branch_records.branches_record(result)
    if isinstance(result, Report):
        return {"kind": "report", "settings": {}, **records.report_record(result)}
    return {
        "kind": "spectrum",
        "settings": result.settings,
        "method": result.method,
        **records.report_record(result.report),
    }


def save_json(content: dict[str, Any], path: PathLike) -> None:
    versions = {"pepregion": __version__, **runtime.versions()}
    stored = records.plain({"format": records.format_of(content), "versions": versions, **content})
    with atomically(path) as stream:
        stream.write(json.dumps(stored, allow_nan=False).encode() + b"\n")


def save_csv(result: Result, path: PathLike) -> None:
    if isinstance(result, Region):
        raise InputError(f"cannot write {path}: a region has no eigenvalues; save it as .json")
    with atomically(path) as stream:
        if isinstance(result, Modes):
            mode_records.write_csv(stream, result)
        elif isinstance(result, Branches):
            branch_records.write_csv(stream, result)
        else:
            exports.write_csv(stream, result.report if isinstance(result, Spectrum) else result)


def _whole_vectors(result: Result) -> np.ndarray | None:
    if isinstance(result, Modes):
        vectors = result.shapes
        size = result.size
    elif isinstance(result, Spectrum):
        vectors = result.vectors
        size = result.region.size
    else:
        return None
    return vectors if vectors is not None and len(vectors) == size else None


def save_vectors(result: Result, path: PathLike, labels: RowLabels | None = None) -> None:
    if isinstance(result, Modes):
        if (shapes := _whole_vectors(result)) is None:
            raise InputError(f"cannot write {path}: the result has no whole shapes; call modes with shapes=True")
        table = {"frequency_hz": result.frequencies, "damping_ratio": result.damping_ratios}
        write_vectors(path, shapes, labels, eigenvalues=result.eigenvalues, **table)
        return
    if not isinstance(result, Spectrum) or result.vectors is None:
        raise InputError(f"cannot write {path}: the result has no eigenvectors; solve with vectors=True")
    if len(result.vectors) != result.region.size:
        raise InputError(
            f"cannot write {path}: this rank has only its own rows of the vectors; solve with vectors=True"
        )
    write_vectors(path, result.vectors, labels, eigenvalues=result.eigenvalues)


def load(path: PathLike) -> Result:
    """Read a result that `save` or the command's --json has written, in this release or an earlier one.

    Parameters
    ----------
    path : path
        A JSON file.

    Returns
    -------
    Region, Report, Spectrum, Modes or Branches

    Raises
    ------
    InputError
        If the file cannot be read, is no result, or has the format of a later release.

    Examples
    --------
    >>> import tempfile
    >>> from pepregion import solve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(solve([-2 * np.eye(1), np.eye(1)]), f"{folder}/spectrum.json")
    ...     load(f"{folder}/spectrum.json").eigenvalues.real.round(9)
    array([2.])
    """
    try:
        stored = json.loads(Path(path).read_bytes())
        if stored["format"] > records.FORMAT:
            raise InputError(f"{path} has format {stored['format']}; upgrade pepregion to read it")
        if stored["kind"] == "region":
            return public_region(records.region_from(stored["region"]))
        if stored["kind"] == "report":
            return records.report_from(stored)
        if stored["kind"] == "branches":
            return branch_records.branches_from(stored)
        if stored["kind"] not in ("spectrum", "modes"):
            raise InputError(f"{path} holds a {stored['kind']}, not a region, report, spectrum, modes or branches")
        vectors = load_vectors(Path(path).with_name(stored["vectors"])) if stored.get("vectors") else None
        if stored["kind"] == "modes":
            return mode_records.modes_from(stored, vectors)
        lefts = load_vectors(Path(path).with_name(stored["left_vectors"])) if stored.get("left_vectors") else None
        return replace(records.spectrum_from(stored, vectors), left_vectors=lefts)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is not a pepregion result, or is damaged ({type(error).__name__}: {error})") from None


def load_vectors(path: PathLike) -> np.ndarray:
    try:
        # Mapped first, so that a header that claims more than the file holds allocates nothing.
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False), dtype=complex)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, TypeError, EOFError):
        raise InputError(f"{path} is not a whole .npy file of eigenvectors") from None
