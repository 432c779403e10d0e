import numpy as np
import pytest
import rotors
import scipy.sparse

import pepregion
from pepregion import track

ONE, ZERO = np.eye(2), np.zeros((2, 2))


def assert_follows(branches, exact, tol=1e-8):
    """Each column is one exact branch throughout, and no two share a value."""
    values = branches.eigenvalues
    misses = np.nanmax(np.abs(values[:, :, None] - exact[:, None, :]), axis=0)
    assert misses.min(axis=1).max() < tol
    # A lone value may be either copy of a repeated one.
    is_curve = np.sum(~np.isnan(values), axis=0) > 1
    for row in values:
        owners = misses.argmin(axis=1)[~np.isnan(row) & is_curve]
        assert len(set(owners)) == len(owners)
    assert not branches.in_doubt.any()


def assert_holds_the_nearest(branches, exact, nev):
    for row, truth in zip(branches.eigenvalues, exact):
        found = np.sort(np.abs(row[~np.isnan(row)]))
        assert len(found) >= nev and found == pytest.approx(np.sort(np.abs(truth))[: len(found)], abs=1e-8)


@pytest.mark.collective
@pytest.mark.parametrize(("count", "nev", "group_size"), [(3, None, None), (3, 6, 2), (18, 10, None), (18, 10, 2)])
def test_crossing_branches_of_a_rotor(comm, count, nev, group_size):
    (family, exact), speeds = rotors.disks(count), np.linspace(0, 2, 6)
    branches = track(family, speeds, nev, near=nev and 0, comm=comm, group_size=group_size)
    assert branches.verdicts == ("complete",) * 6 and not branches.onsets
    assert_follows(branches, exact(speeds))
    assert_holds_the_nearest(branches, exact(speeds), nev or 4 * count)
    assert nev is None or np.isnan(branches.eigenvalues).any()


@pytest.mark.collective
@pytest.mark.parametrize("group_size", [1, 2])
def test_petsc_matrices_that_all_ranks_change_in_place(comm, owned, group_size):
    (family, exact), speeds = rotors.disks(3), np.linspace(2, 0, 5)
    K, damping, M = owned(pepregion.Polynomial(family(1e-3), comm=comm).to_petsc())
    G = owned(pepregion.Polynomial([family(1)[1] - family(0)[1], np.eye(6)], comm=comm).to_petsc())[0]
    C = owned(damping.copy())

    def in_place(speed):
        damping.copy(C)
        C.axpy(speed - 1e-3, G)
        if speed == 1 and comm.rank == comm.size - 1:
            raise RuntimeError("on one rank only")
        return [K, C, M]

    branches = track(in_place, speeds, group_size=group_size)
    assert branches.verdicts == ("complete", "complete", "failed", "complete", "complete")
    assert_follows(branches, exact(speeds))


def test_a_window_that_branches_enter_and_leave():
    (family, exact), speeds, window = rotors.disks(18), np.linspace(0.1, 1.5, 6), pepregion.Box(-1, 1, 2, 3.1)
    branches = track(family, speeds, window=window)
    assert_follows(branches, exact(speeds))
    assert list(np.sum(~np.isnan(branches.eigenvalues), axis=1)) == list(window.contains(exact(speeds)).sum(axis=1))


def test_a_crossing_at_a_given_point_and_one_that_only_the_values_show():
    turn, p = np.array([[0.6, 0.8], [-0.8, 0.6]]), np.linspace(0, 2, 5)
    assert_follows(track(lambda p: [-turn @ np.diag([1 + p, 3 - p]) @ turn.T, ONE], p), np.c_[1 + p, 3 - p])
    scalar = track(lambda p: [[[(1 + p) * (3.2 - p)]], [[-4.2]], [[1]]], p)
    assert_follows(scalar, np.c_[1 + p, 3.2 - p])


@pytest.mark.parametrize("coupling", [0.1, 1e-3])
def test_veering_branches_do_not_cross(coupling):
    p = np.linspace(-1, 1, 4) + 0.1
    branches = track(lambda p: [-np.array([[3 + p, coupling], [coupling, 3 - p]]), ONE], p)
    assert_follows(branches, 3 + np.outer(np.hypot(p, coupling), [-1, 1]))
    assert branches.settings["solves"] > 4


def test_a_doubt_that_no_solve_settles_is_marked():
    turned = np.array([[1.5, 0.5], [0.5, 1.5]]) + 2 * ONE
    branches = track(lambda p: [-(np.diag([3.0, 4.0]) if p < 1.3 else turned), ONE], [0, 1, 2, 3], refine=3)
    assert branches.in_doubt.tolist() == [[False] * 2, [False] * 2, [True] * 2, [False] * 2]
    assert branches.settings["solves"] == 7 and "wrong branch" in repr(branches)


@pytest.mark.parametrize("dampings", [np.linspace(1, 3, 5), np.linspace(1.1, 3, 4)])
def test_a_pair_that_meets_and_becomes_real(dampings):
    branches = track(lambda c: [np.diag([1.0, 9.0]), c * ONE, ONE], dampings)
    roots = np.sqrt(dampings[:, None] ** 2 / 4 - [1, 9] + 0j)
    # Where two meet, either continues either.
    offsets = branches.eigenvalues + dampings[:, None] / 2
    assert offsets**2 == pytest.approx(roots[:, [0, 0, 1, 1]] ** 2, abs=1e-8)
    assert offsets[:, ::2] == pytest.approx(-offsets[:, 1::2], abs=1e-7) and not branches.in_doubt.any()
    assert branches.eigenvalues.shape == (len(dampings), 4) and branches.verdict == "complete"


@pytest.mark.collective
@pytest.mark.parametrize("damping", [0.1, 0.0])
def test_onset_of_squeal_in_a_two_mass_friction_model(comm, damping):
    def family(friction):
        return [np.array([[2, 1 - friction], [1, 3]]), damping * ONE, ONE]

    # K has the eigenvalues 5/2 ± √(5/4 − friction), and z = iω needs ω² = 5/2 and an imaginary part of ω · damping.
    exact = 1.25 + 2.5 * damping**2
    branches = track(family, np.linspace(0, 2, 6), comm=comm)
    (onset,) = branches.onsets
    assert onset.bracket[0] - 1e-13 <= exact <= onset.bracket[1] <= onset.bracket[0] + 2e-8
    assert onset.eigenvalue == pytest.approx(2.5**0.5 * 1j, abs=1e-3) and onset.was_on_line == (damping == 0)
    assert list(branches.unstable[:, onset.branch]) == list(branches.parameters > exact)
    assert not branches.in_doubt.any() and not branches.recoveries and branches.settings["solves"] < 40


def test_instability_between_two_points_and_a_crossing_at_one():
    bubble = track(
        lambda p: [np.array([[4 + p, 0.01], [-0.01, 4 - p]]), ZERO, ONE], [-1, -0.3, 0.4, 1], parameter_tol=1e-4
    )
    assert [c.parameter for c in (*bubble.onsets, *bubble.recoveries)] == pytest.approx([-0.01, 0.01], abs=1e-4)
    (onset,) = track(lambda p: [[[1]], [[1 - p]], [[1]]], [0, 1, 2]).onsets
    assert onset.bracket[0] < 1 < onset.bracket[1] <= onset.bracket[0] + 2e-8 and not onset.was_on_line


def test_a_branch_that_starts_on_the_axis_takes_one_more_solve():
    branches = track(lambda p: [[[-p]], [[1]]], [0, 1])
    assert branches.onsets[0].bracket[1] <= 1e-8 and branches.settings["solves"] == 3


def test_an_undamped_rotor_has_critical_speeds_and_no_onset():
    G = np.array([[0, 0.5], [-0.5, 0]])
    branches = track(lambda speed: [4 * ONE, speed * G, ONE], np.linspace(0, 4, 5), synchronous=1)
    assert [c.parameter for c in branches.critical_speeds] == pytest.approx(2 / np.sqrt([1.5, 0.5]), abs=4e-8)
    assert not branches.onsets and not branches.unstable.any()


def test_a_free_rotor_leaves_its_rigid_body_modes():
    speeds, G = np.linspace(0, 2, 4), np.kron(np.diag([1.0, 0.0]), [[0, 0.5], [-0.5, 0]])
    branches = track(lambda speed: [np.diag([0, 0, 9.0, 16.0]), speed * G, np.eye(4)], speeds, synchronous=1)
    assert branches.eigenvalues.shape == (4, 8) and not branches.in_doubt.any()
    assert np.abs(branches.eigenvalues - 0.5j * speeds[:, None]).max(axis=0).min() < 1e-8
    assert not branches.onsets and not branches.critical_speeds


@pytest.mark.collective
def test_points_that_fail_are_marked_and_bridged(comm):
    (family, exact), speeds = rotors.disks(2), np.linspace(0, 1.5, 7)

    def faulty(speed):
        if speed == 0:
            raise KeyError("no mesh")
        return {0.5: [ONE, ONE], 1.0: [np.nan * np.eye(4), np.eye(4)]}.get(speed) or family(speed)

    branches = track(faulty, speeds, comm=comm)
    assert [k for k, verdict in enumerate(branches.verdicts) if verdict == "failed"] == [0, 2, 4]
    assert branches.verdict == "partial" and np.isnan(branches.eigenvalues).sum(axis=0).tolist() == [3] * 8
    assert_follows(branches, exact(speeds))
    assert all(cause in repr(branches) for cause in ("no mesh", "size 2", "NaN"))


def test_long_vectors_and_infinite_eigenvalues():
    size, p = 1500, np.linspace(0, 1, 3)
    stiffness, mass = 1.0 + np.arange(size), scipy.sparse.diags(np.r_[np.ones(size - 5), np.zeros(5)])
    slopes = np.r_[1.7, -0.6, np.zeros(size - 2)]
    branches = track(lambda p: [scipy.sparse.diags(-stiffness - p * slopes), mass], p, 3, near=0)
    assert_follows(branches, stiffness[:3] + np.outer(p, slopes[:3]))
    assert branches.eigenvalues.shape == (3, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": [ONE, ONE]}, "must be a function"),
        ({"family": lambda p: 1 / 0}, "every parameter.*ZeroDivisionError"),
        ({"parameters": []}, "empty"),
        ({"parameters": 3}, "list of numbers"),
        ({"parameters": [0, np.nan]}, "finite real"),
        ({"parameters": [0, 2, 1]}, "1 follows 2"),
        ({"near": 0}, "near needs nev"),
        ({"parameter_tol": 0}, "positive"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(pepregion.InputError, match=message):
        track(**{"family": lambda p: [p * ONE, ONE], "parameters": [1, 2], **arguments})
