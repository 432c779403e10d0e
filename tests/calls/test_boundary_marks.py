"""Eigenvalues of rows left by boundary conditions are marked, whatever constants those rows hold."""

import json

import numpy as np
import scipy.sparse as sp

import pepregion

CHAIN = sp.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (6, 6))


def with_rows(*diagonals):
    coefficients = (CHAIN, 0.1 * CHAIN, sp.identity(6))
    return [sp.block_diag([A, sp.diags(list(d))]) for A, d in zip(coefficients, zip(*diagonals))]


def test_marks_in_spectra_reports_and_files(tmp_path):
    rows = [(1.0, 1.0, 1.0), (1.0, 1.0, 1.0), (7.0, 0.0, 0.25), (3.0, 2.0, 0.0), (1.0, 0.0, 0.0)]
    problem, zeros = with_rows(*rows), np.concatenate([np.roots(row[::-1]) for row in rows])
    spectrum = pepregion.solve(problem)
    expected = np.abs(spectrum.eigenvalues[:, None] - zeros).min(axis=1) < 1e-9
    assert expected.sum() == 7 and np.array_equal(spectrum.on_boundary_rows, expected)
    assert "boundary row" in repr(spectrum) and "7 eigenvalues of rows left" in repr(spectrum.report)
    assert np.array_equal(pepregion.check(problem, spectrum.eigenvalues[::-1]).on_boundary_rows, expected[::-1])

    path = tmp_path / "spectrum.json"
    pepregion.save(spectrum, path)
    assert np.array_equal(pepregion.load(path).on_boundary_rows, expected)
    document = json.loads(path.read_text())
    del document["on_boundary_rows"]
    path.write_text(json.dumps(document))
    assert pepregion.load(path).on_boundary_rows.tolist() == [False] * len(expected)


def test_a_mode_that_coincides_with_a_row_keeps_its_own_copy():
    lowest = 2.5 - 2 * np.cos(np.pi / 7)
    assert pepregion.solve(with_rows((lowest, 0.1 * lowest, 1.0))).on_boundary_rows.sum() == 2
