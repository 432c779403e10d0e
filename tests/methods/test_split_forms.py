import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import split_trials
from models import chain
from scipy.special import lambertw

import pepregion
from pepregion import Box, Delay, Disk, Prony, SplitForm
from pepregion.cli import main

LAW = Prony([0.3, 0.2], [0.1, 0.01])
STRUCTURE = [lambda z: 1, LAW, lambda z: z**2]


def delayed(size=3, tau=1.0, comm=None):
    """z = −a − e^(−τz), and its roots with 0 < Im z < 12."""
    a = np.arange(size) / 2
    roots = (-a[:, None] + lambertw(-tau * np.exp(a * tau)[:, None], np.arange(6)) / tau).ravel()
    matrices = [sp.diags(a), sp.identity(size), sp.identity(size)]
    return SplitForm(matrices, [lambda z: 1, lambda z: z, Delay(tau)], comm), by_height(roots[roots.imag < 12])


def by_height(values):
    return values[np.argsort(values.imag)]


def chain_modes(omega, law=LAW):
    """Of z² + ω²(1 + law(z))/2."""
    z = 1j * omega
    for _ in range(200):
        z = 1j * omega * np.sqrt((1 + law(z)) / 2)
    return z


@pytest.mark.collective
@pytest.mark.parametrize("seed", [*range(7), 721])
def test_seeded_problems(seed, comm):
    assert split_trials.verdict_of(seed, comm) == "complete"


@pytest.mark.collective
def test_count_check_and_derivatives(comm):
    (form, exact), window = delayed(comm=comm), Box(-4, 1, 0.1, 12)
    assert pepregion.count(form, window) == len(exact) == 6
    lists = exact, exact[1:], np.r_[exact, exact[0]], np.r_[exact[1:], exact[0] + 0.01]
    assert [pepregion.check(form, z, window=window).verdict for z in lists] == ["complete", "partial", "wrong", "wrong"]
    spectrum = pepregion.solve(form, window=window, vectors=True, left=True)
    z = spectrum.eigenvalues
    assert pepregion.sensitivities(spectrum, [sp.identity(3), None, None]) == pytest.approx(-1 / (1 - np.exp(-z)))
    assert "assumes functions that are analytic" in repr(spectrum) and "Delay(time=1.0)" in repr(spectrum)


def test_many_copies_and_a_dense_spectrum():
    form = SplitForm([sp.identity(40), sp.diags(np.r_[np.ones(30), 2 + np.arange(10)])], [lambda z: z, Delay(1)])
    assert pepregion.count(form, Disk(complex(lambertw(-1)), 0.2)) == 30
    polynomial, window = pepregion.gallery.spring(150), Box(-3, 0, 1, 8)
    assert pepregion.count(SplitForm(polynomial, [lambda z: 1, lambda z: z, np.square]), window) == 150


def test_left_vectors_of_an_unsymmetric_problem():
    A = np.random.default_rng(0).normal(size=(2, 50, 50)) / 5
    form = SplitForm([*A, np.eye(50)], [lambda z: 1, Delay(0.7), lambda z: z])
    spectrum = pepregion.solve(form, window=Disk(1 + 1j, 0.8), vectors=True, left=True)
    assert spectrum.report.verdict == "complete" and len(spectrum.eigenvalues) > 2
    for z, x, y in zip(spectrum.eigenvalues, spectrum.vectors.T, spectrum.left_vectors.T):
        T = A[0] + np.exp(-0.7 * z) * A[1] + z * np.eye(50)
        assert np.linalg.norm(T @ x) < 1e-10 and np.linalg.norm(y.conj() @ T) < 1e-9 * np.linalg.norm(y)
        assert y.conj() @ (x - 0.7 * np.exp(-0.7 * z) * A[1] @ x) == pytest.approx(1)


@pytest.mark.collective
def test_the_onset_of_a_delay(comm):
    """z = −e^(−τz) becomes unstable at τ = π/2."""
    branches = pepregion.track(lambda tau: delayed(1, tau)[0], [1.2, 1.5, 1.8], window=Box(-0.5, 1, 0.2, 2), comm=comm)
    assert branches.verdict == "complete" and branches.onsets[0].parameter == pytest.approx(np.pi / 2)
    assert "Delay" in branches.settings["functions"][2]


@pytest.mark.collective
@pytest.mark.parametrize("is_fixed", [True, False])
def test_modes_in_a_band(is_fixed, comm):
    K, omega = chain(80, is_fixed)
    form, exact = SplitForm([K / 2, K / 2, sp.identity(80)], STRUCTURE, comm), chain_modes(omega)
    found = pepregion.modes(form, band=(0, 8), max_damping=0.3, directions=np.ones(80))
    exact = exact[np.abs(exact) < 16 * np.pi]
    assert found.report.verdict == "complete" and found.rigid_body.sum() == (not is_fixed)
    assert np.all(np.abs(found.eigenvalues - exact) <= found.error_bounds + 1e-12)
    assert 0.95 < found.mass_shares[-1, 0] < 1 + 1e-9


def test_modes_of_a_delay_need_no_limit_on_the_damping(tmp_path):
    form, exact = delayed()
    found = pepregion.modes(form, band=(0.05, 1.5))
    assert found.report.verdict == "complete" and by_height(found.eigenvalues) == pytest.approx(exact)
    for result in (found, pepregion.solve(form, window=Disk(2j, 2))):
        assert pepregion.plot(result, tmp_path / "p.png").axes


def test_the_command(in_tmp, capsys):
    K, omega = chain(30)
    for name, matrix in (("K", K), ("V", K / 2), ("M", sp.identity(30))):
        scipy.io.mmwrite(f"{name}.mtx", matrix)
    (in_tmp / "core.csv").write_text("g,tau\n0.3,0.1\n0.2 1e-2 # fast\n")
    command = ["modes", "--stiffness", "K.mtx", "--mass", "M.mtx", "--viscoelastic", "V.mtx", "--prony", "core.csv"]
    request = ["--band", "1,10", "--max-damping", "0.2", "--json", "m.json"]
    assert main([*command, *request]) == 0
    loaded = pepregion.load("m.json")
    assert loaded.eigenvalues == pytest.approx(chain_modes(omega[:5])) and "0.3, 0.2" in loaded.settings["functions"][1]
    assert main(command) == 2 and "need a band" in capsys.readouterr().err
    assert main([*command, *request[:2]]) == 2 and "at -10, and overdamped" in capsys.readouterr().err
    for text in ("0.3, __import__('os')", "0.3 -1", "1 2 3", "# none", "1,2\n#DIV/0!,3"):
        (in_tmp / "core.csv").write_text(text)
        assert main([*command, *request]) == 2 and "relaxation time" in capsys.readouterr().err


@pytest.mark.collective
@pytest.mark.parametrize(
    ("law", "named"),
    [
        (Prony([0.5], [2.0]), "pole or a branch point at -0.5"),
        (np.sqrt, "cut from"),
        (lambda z: 1e-6 / (z - 1j), r"at 0\+1i"),
    ],
)
def test_a_singularity_inside_is_named(law, named, comm):
    form, window = (
        SplitForm([4 * np.eye(2), np.eye(2), np.eye(2)], [lambda z: 1, law, np.square], comm),
        Box(-1, 1, -1, 3),
    )
    spectrum = pepregion.solve(form, window=window)
    assert spectrum.report.verdict == "partial" and np.sum(spectrum.eigenvalues.imag > 1.9) == 2
    assert pepregion.check(form, spectrum.eigenvalues, window=window).verdict == "partial"
    with pytest.raises(pepregion.SolverError, match=named):
        pepregion.count(form, window)


@pytest.mark.collective
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (np.abs, "not analytic"),
        (np.conj, "not analytic"),
        (lambda z: np.interp(z.imag, [0, 2, 5], [1, 3, 2]), "not analytic"),
        (lambda z: np.where(z.real > 0.3, z, np.nan), "NaN"),
        (lambda z: 1 / 0, "raised ZeroDivisionError"),
        (lambda z: "one", "one number for each point"),
    ],
)
def test_bad_functions(function, message, comm):
    with pytest.raises(pepregion.InputError, match=f"function 1.*{message}"):
        pepregion.solve(SplitForm([np.eye(3)] * 2, [np.square, function], comm), window=Box(-1, 1, 1, 3))


@pytest.mark.collective
def test_ranks_that_disagree(comm):
    for function, message in (
        (lambda z: z + comm.rank, "differs between"),
        (lambda z: z * (1 // (1 - comm.rank)), "raised"),
    ):
        form = SplitForm([np.eye(3)] * 2, [lambda z: 1, function], comm)
        if comm.size == 1:
            assert pepregion.count(form, Disk(0, 2)) == 3
        else:
            with pytest.raises(pepregion.InputError, match=message):
                pepregion.count(form, Disk(0, 2))


def test_calls_that_need_a_polynomial():
    form = delayed()[0]
    for call in (pepregion.locate, pepregion.solve, lambda form: pepregion.solve(form, 2, near=0)):
        with pytest.raises(pepregion.InputError, match="polynomial"):
            call(form)
    for bad in (lambda: SplitForm([np.eye(2)] * 2, [abs]), lambda: Prony([1], [0]), lambda: Delay("soon")):
        with pytest.raises(pepregion.InputError):
            bad()


@pytest.mark.collective
def test_empty_windows(comm):
    K = chain(200)[0]
    form = SplitForm([K / 2, K / 2, sp.identity(200)], STRUCTURE, comm)
    assert pepregion.count(form, Box(-20, 20, 400, 900)) == pepregion.count(form, Box(10, 100, -100, 100)) == 0


@pytest.mark.parametrize("active", ["stiffness", "part", "law", "nothing"])
def test_an_active_structure_has_its_unstable_modes(active):
    """Every diagonal is positive. With the law gz/(1 + z), each mode has a cubic."""
    k, v, g = np.linspace(20, 90, 12), np.linspace(5, 9, 12), -0.9 if active == "law" else 0.9
    k[3], v[5] = (-20 if active == "stiffness" else k[3]), (-9 if active == "part" else v[5])
    Q = np.linalg.qr(np.random.default_rng(1).normal(size=(12, 12)))[0]
    K, V = Q * k @ Q.T, Q * v @ Q.T
    assert min(K.diagonal().min(), V.diagonal().min()) > 0
    roots, window = np.concatenate([np.roots([1, 1, a + g * b, a]) for a, b in zip(k, v)]), Box(0.01, 12, -1, 12)
    form = SplitForm([K, V, np.eye(12)], [STRUCTURE[0], Prony([g], [1], 0), np.square])
    assert pepregion.count(form, window) == window.contains(roots).sum()
    assert window.contains(roots).any() == (active != "nothing")


def test_functions_that_are_negligible_in_most_of_the_window():
    assert pepregion.count(SplitForm([np.eye(1)] * 2, [lambda z: z, Delay(1)]), Box(-2, 2000, -10, 10)) == 2


def test_a_checkpoint_refuses_other_functions(tmp_path):
    (form, exact), path = delayed(), tmp_path / "c.npz"
    pepregion.solve(form, window=Box(-4, 1, 0.1, 5), checkpoint=path)
    spectrum = pepregion.solve(form, window=Box(-4, 1, 0.1, 12), checkpoint=path)
    assert "resumed" in repr(spectrum) and by_height(spectrum.eigenvalues) == pytest.approx(exact)
    pepregion.save(spectrum, tmp_path / "s.json")
    assert "Delay(time=1.0)" in pepregion.load(tmp_path / "s.json").settings["functions"][2]
    with pytest.raises(pepregion.InputError, match="other matrices or functions"):
        pepregion.solve(delayed(tau=1 + 1e-6)[0], window=Box(-4, 1, 0.1, 12), checkpoint=path)


def test_a_checkpoint_refuses_a_function_that_differs_in_the_window_alone(tmp_path):
    def solved(law):
        form = SplitForm([np.diag([1.0, 4]), np.eye(2)], [law, np.square])
        return pepregion.solve(form, window=Disk(1 - 2j, 0.5), checkpoint=tmp_path / "c.npz")

    assert solved(lambda z: 1 + 0.1j).report.verdict == "complete"
    with pytest.raises(pepregion.InputError, match="other matrices or functions"):
        solved(lambda z: 1 + 0.1j * np.where(z.real > 0.1 * np.abs(z), -1, 1))


def test_a_ready_laws_pole_is_named_however_weak():
    K = np.diag([1e6, 4e6])
    form = SplitForm([K, K, np.eye(2)], [STRUCTURE[0], Prony([0.5], [1e10], 0), np.square])
    spectrum = pepregion.solve(form, window=Box(-1e3, 1e3, -3e3, 3e3))
    assert spectrum.report.verdict == "partial" and "pole at -1e-10" in repr(spectrum)


@pytest.mark.collective
def test_a_function_that_fails_on_one_rank_beyond_the_window(comm):
    def tabulated(z):
        assert comm.rank == 0 or np.abs(z).max() < 30
        return z**2

    (K, omega), window = chain(80), Box(-4, 1, 1, 20)
    try:
        outcome = pepregion.count(SplitForm([K, sp.identity(80)], [lambda z: 1, tabulated], comm), window)
    except pepregion.InputError as error:
        outcome = "raised AssertionError" in str(error)
    assert comm.allgather(outcome) in ([True] * comm.size, [np.sum(window.contains(1j * omega))] * comm.size)


@pytest.mark.parametrize("digits", [6, 7, 8])
def test_a_free_structure_with_few_digits(digits):
    links = np.diff(np.eye(30), axis=0)
    K = links.T * np.random.default_rng(0).uniform(1e7, 2e7, 29) @ links
    K = np.vectorize(lambda entry: float(f"{entry:.{digits - 1}e}"))(K)
    found = pepregion.modes(SplitForm([K, np.eye(30)], STRUCTURE[1:]), band=(0, 200), max_damping=0.3, digits=digits)
    assert found.rigid_body.tolist() == [True, False, False] and found.report.verdict == "complete"


def test_a_huge_window_and_complex_moduli_are_refused():
    delay = pepregion.SplitForm([np.eye(2)] * 2, [lambda z: z, pepregion.Delay(1)])
    with pytest.raises(pepregion.InputError, match="must lie within"):
        pepregion.count(delay, pepregion.Box(0, 1, 0, 1e200))
    with pytest.raises(pepregion.InputError, match="real numbers"):
        pepregion.Prony(np.array([2j]), [1])


def test_a_pole_is_judged_by_the_size_of_its_function_there():
    """On circles of the window's size, it is below 1e-12 of z²."""
    form = SplitForm([np.diag([1e8, 4e8]), np.eye(2)], [lambda z: 1, lambda z: z**2 * (1 + 0.1 / (z**2 + 1))])
    spectrum = pepregion.solve(form, window=Box(-1e5, 1e5, 0, 1e5))
    assert spectrum.report.verdict == "partial" and "pole or a branch point at 0+1i" in repr(spectrum)


def test_the_rounding_of_a_function_at_its_zero_is_no_pole():
    form = SplitForm([np.eye(1), np.eye(1)], [lambda z: -1, lambda z: np.exp(z) - 1])
    spectrum = pepregion.solve(form, window=Disk(0, 3))
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx([np.log(2)])


@pytest.mark.parametrize("left_side", [0, -1])
def test_a_value_beside_a_branch_point_is_found(left_side):
    form = SplitForm([np.eye(1), np.eye(1)], [lambda z: -0.01, np.sqrt])
    spectrum = pepregion.solve(form, window=Box(left_side, 1, -1, 1))
    assert spectrum.report.verdict == "partial" and spectrum.eigenvalues == pytest.approx([1e-4])
    assert re.search(r"e-06 of (it|those) is left out", repr(spectrum))


@pytest.mark.collective
def test_hundreds_of_terms(comm):
    """Each unknown has a delay of its own, and the last term is not symmetric."""
    size = 130
    times = np.linspace(0.5, 1.5, size)
    matrices = [sp.csr_matrix(([1.0], ([k], [k])), (size, size)) for k in range(size)]
    matrices += [sp.identity(size), sp.csr_matrix(([1.0], ([0], [size - 1])), (size, size))]
    form = SplitForm(matrices, [*map(Delay, times), lambda z: z, lambda z: 1], comm)
    exact, window = lambertw(-times) / times, Disk(-0.32 + 1.34j, 0.03)
    spectrum = pepregion.solve(form, window=window)
    assert spectrum.report.verdict == "complete" and len(spectrum.eigenvalues) > 2
    assert by_height(spectrum.eigenvalues) == pytest.approx(by_height(exact[window.contains(exact)]))


def test_a_checkpoint_of_local_polynomials_is_taken_whole(tmp_path):
    form, exact = delayed()
    path = shutil.copy(Path(__file__).parents[1] / "data" / "checkpoint-2-split.npz", tmp_path)
    slices = int(np.load(path)["slices"])
    spectrum = pepregion.solve(form, window=Box(-4, 1, 0.1, 5), checkpoint=path)
    assert spectrum.report.verdict == "complete" and spectrum.settings["slices"] == slices
    spectrum = pepregion.solve(form, window=Box(-4, 1, 0.1, 12), checkpoint=path)
    assert spectrum.report.verdict == "complete" and by_height(spectrum.eigenvalues) == pytest.approx(exact)


def test_a_checkpoint_keeps_its_domains(tmp_path):
    form, exact = delayed()
    path = shutil.copy(Path(__file__).parents[1] / "data" / "checkpoint-5.npz", tmp_path)
    spectrum = pepregion.solve(form, window=Box(-4, 1, 0.1, 12), checkpoint=path)
    assert spectrum.report.verdict == "complete" and spectrum.settings["slices"] == 1
    assert by_height(spectrum.eigenvalues) == pytest.approx(exact)


@pytest.mark.parametrize("lowest", [1.01, 1.05])
def test_a_pole_just_outside_cancels_no_eigenvalue(lowest):
    """No circle of the window's size shows it, and a winding number would count it against the zero beside it."""
    k = np.array([0.2, 4e8])
    form = SplitForm([np.diag(k), np.eye(2)], [lambda z: 1, lambda z: z**2 * (1 + 0.1 / (z**2 + 1))])
    exact = np.concatenate([np.roots([1, 0, 1.1 + each, 0, each]) for each in k])
    spectrum = pepregion.solve(form, window=Box(-1e5, 1e5, lowest, 1e5))
    assert spectrum.report.verdict == "complete"
    assert by_height(spectrum.eigenvalues) == pytest.approx(by_height(exact[exact.imag > lowest]))
    assert len(spectrum.eigenvalues) == 2
