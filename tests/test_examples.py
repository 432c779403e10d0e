import importlib.util
import re
import runpy
import sys

import numpy as np
import oracle
import pytest
import scipy.io
import scipy.linalg
from launch import ROOT, run, succeed
from models import solid

import pepregion

pytestmark = pytest.mark.usefixtures("in_tmp")
EXAMPLES = ROOT / "examples"


def example(name, *arguments, ranks=2):
    return succeed(sys.executable, EXAMPLES / name, *arguments, ranks=ranks)


@pytest.mark.several_ranks
def test_hook():
    printed = example("hook.py", "-cells", 20)
    assert "(proven)" in printed and printed.count("found 1 of 1\n") == 3 and "Verdict: complete" in printed
    # The dashpots all but pin three nodes, so the frequencies interlace with those of the bare membrane.
    frequencies = np.array(printed.split("rad/s:")[1].split(), float)
    assert np.pi * np.sqrt(2) < frequencies[0] < np.pi * np.sqrt(8) and len(frequencies) >= 5


@pytest.mark.several_ranks
@pytest.mark.parametrize(("page", "verdicts"), [("README.md", 3), ("docs/tutorial.md", 4)])
def test_the_code_of_the_docs(page, verdicts, in_tmp):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text())
    (in_tmp / "page.py").write_text("\n".join(blocks))
    printed = succeed(sys.executable, "page.py", ranks=2)
    assert printed.count("Verdict: complete") == verdicts
    assert page != "README.md" or printed.count("Tally(found=50, expected=50)") == 2


@pytest.mark.several_ranks
def test_finite_elements():
    printed = example("finite_elements.py", 16)
    assert "(proven)" in printed and "64 decoupled rows" in printed and "Verdict: complete" in printed
    # The undamped membrane's frequencies are π√(j² + k²); this mesh is a few per cent too stiff.
    frequencies = np.array(re.findall(r"\d\+([\d.]+)i +\d", printed), float)
    assert frequencies[:4] == pytest.approx(np.pi * np.sqrt([2, 5, 5, 8]), rel=0.03)


def printed_modes(printed):
    """The frequencies and damping ratios of the rows without a mark."""
    return np.array(re.findall(r"(?m)^ +\d+ +(\S+) +\S+ +(\S+) +\d+$", printed), float).T


def test_bar_modes():
    # A slender cantilever's first frequency is 1.875² √(E/12ρ) t / 2πL² for a thickness t; ten bricks are stiffer.
    slender = 1.875**2 * np.sqrt(210e9 / 12 / 7850) * np.array([0.04, 0.06]) / (2 * np.pi)
    assert printed_modes(example("bar_modes.py", 10, ranks=None))[0][:2] == pytest.approx(slender, rel=0.03)


@pytest.mark.skipif(not importlib.util.find_spec("dolfinx"), reason="DOLFINx comes with the prebuilt stack")
@pytest.mark.several_ranks
def test_dolfinx_modes():
    printed = example("dolfinx_modes.py", 8)
    assert "boundary-row (64 rows)" in printed and "Verdict: complete" in printed and "first: 1.000000" in printed
    frequencies, ratios = printed_modes(printed)
    assert frequencies == pytest.approx(50 * np.sqrt([2, 5, 5, 8]), rel=0.01)
    assert ratios == pytest.approx(10 / (2 * np.pi * frequencies), rel=1e-3)


@pytest.mark.several_ranks
def test_window():
    assert "Verdict: complete" in example("window.py", 70)


@pytest.mark.several_ranks
def test_iterative_needs_no_more_iterations_at_a_larger_size():
    lines = re.findall(r"(\d+) of \1 eigenvalues.* of ([\d.]+) iterations", example("iterative.py", 500, 20_000))
    assert len(lines) == 2 and float(lines[1][1]) <= float(lines[0][1]) + 1 < 12


@pytest.mark.several_ranks
def test_large_modes():
    printed = example("large_modes.py", 6)
    (K, M), _ = solid((6, 4, 3))
    # Steel and this aluminium have about the same speed of sound.
    omega = np.sqrt(scipy.linalg.eigvalsh(K.toarray(), M.toarray())[:10])
    assert "Verdict: complete" in printed and printed_modes(printed)[0] == pytest.approx(omega / (2 * np.pi), rel=0.03)


@pytest.mark.several_ranks
def test_sandwich_beam(in_tmp):
    frequencies, ratios = printed_modes(example("sandwich_beam.py", 12))
    module = runpy.run_path(str(EXAMPLES / "sandwich_beam.py"))
    faces, core, mass = (matrix.toarray() for matrix in module["sandwich"](12))
    assert len(frequencies) == 6 and (in_tmp / "sandwich_beam.png").exists()
    # With the modulus frozen at its own eigenvalue, each mode is one of a linear problem.
    for k, z in enumerate(2 * np.pi * frequencies * (1j * np.sqrt(1 - ratios**2) - ratios)):
        frozen = np.sort_complex(scipy.linalg.eigvals(faces + module["SHEAR_MODULUS"](z) * core, mass))
        assert -(z**2) == pytest.approx(frozen[k], rel=1e-3)


def test_paper_figures(in_tmp):
    assert example("paper_figures.py", "figures", ranks=None).count("complete") == 9
    assert len(list((in_tmp / "figures").glob("*.png"))) == 9


@pytest.mark.several_ranks
def test_pipeline_through_the_slurm_script():
    succeed("bash", EXAMPLES / "pipeline.slurm", "--example", "spring:m=20", env={"LAUNCH": "mpiexec -n 2"})
    assert pepregion.load("report.json").verdict == "complete"


def test_corpus_script(in_tmp):
    scipy.io.savemat("chain.mat", {f"A{k}": matrix for k, matrix in enumerate(oracle.spring(8))})
    np.savetxt("chain.eig.txt", oracle.spring_eigenvalues(8, 1, 8).view(float).reshape(-1, 2))
    assert "0 failures, 1 complete and matching" in succeed(
        sys.executable, ROOT / "scripts/corpus.py", in_tmp, "--solve"
    )


def test_a_record_is_the_same_twice_and_shows_a_change(in_tmp):
    record = (sys.executable, ROOT / "scripts/record.py")
    for name in ("before", "after"):
        succeed(*record, "write", name, "--trials", 1, "--first", 4)
    assert succeed(*record, "compare", "before", "after").startswith("0 of 1")
    lines = (in_tmp / "after").read_text()
    (in_tmp / "after").write_text(lines.replace('"factorizations": ', '"factorizations": 1', 1))
    assert "other work" in run(*record, "compare", "before", "after").stdout
    succeed(*record, "compare", "before", "after", "--verdicts")
    (in_tmp / "after").write_text(lines.replace('"complete"', '"partial"', 1))
    assert run(*record, "compare", "before", "after", "--verdicts").returncode == 1
