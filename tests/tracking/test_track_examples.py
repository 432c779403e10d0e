import runpy
import sys

import numpy as np
import pytest
import scipy.linalg
from launch import ROOT

import pepregion


def example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


def test_rotor(in_tmp, monkeypatch):
    names = example("rotor.py", monkeypatch, 4, 6)
    branches = names["branches"]
    assert branches.verdict == "complete" and not branches.in_doubt.any() and (in_tmp / "rotor.png").exists()

    def dense(speed):
        K, C, M = (matrix.toarray() for matrix in names["rotor"](4)(speed))
        return scipy.linalg.eigvals(np.block([[0 * K, np.eye(len(K))], [-np.linalg.solve(M, np.c_[K, C])]]))

    assert [dense(speed).real.max() > 0 for speed in branches.onsets[0].bracket] == [False, True]
    assert len(branches.critical_speeds) >= 6
    for critical in branches.critical_speeds:
        assert np.abs(dense(critical.parameter).imag - critical.parameter).min() < 0.02


def test_waveguide(in_tmp, monkeypatch):
    example("waveguide.py", monkeypatch, 6, 12)
    branches = pepregion.load("waveguide.json")
    assert branches.verdict == "complete" and not branches.in_doubt.any() and (in_tmp / "waveguide.png").exists()
    # The two lowest waves solve the Rayleigh-Lamb equations, one the symmetric and one the antisymmetric.
    omega, k = 2 * np.pi * branches.parameters[1:4, None], branches.eigenvalues[1:4]
    k = k[:, np.argsort(-np.nan_to_num(k[0].real) * (np.abs(k[0].imag) < 1e-9))[:2]]
    p, q = (np.sqrt((omega / speed) ** 2 - k**2) for speed in (6.32, 3.13))
    ratios = -4 * k**2 * p * q / (q**2 - k**2) ** 2
    assert np.tan(q / 2) / np.tan(p / 2) == pytest.approx(ratios ** [-1, 1], rel=0.02)
