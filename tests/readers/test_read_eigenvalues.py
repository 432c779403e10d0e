import numpy as np
import pytest
from file_samples import assert_refused, assert_survives_fuzzing, written

from pepregion.readers.eigenvalues import read_eigenvalues

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [1.5 - 2j, -0.25]
JSON = '{"format": 1, "eigenvalues": [[1.5, -2], [-0.25, 0]]}'
CSV = "real,imag,backward_error,component\n1.5,-2,1e-16,0\n-0.25,0,nan,\n"
PRINT = "Eigenvalues = \n   1.50000-2.00000i\n   -0.25000\n\n"
MATLAB = "Lambda_PEP_0x84000000_0 = [\n1.5000000000000000e+00-2.0000000000000000e+00i\n-2.5000000000000000e-01\n];\n"
PRINT_ROUNDING = pytest.approx(0.5e-5 * 2**0.5)


def assert_values(path, expected, rounding=0.0):
    values, found_rounding = read_eigenvalues(path)
    assert (
        values.dtype == complex
        and values.tolist() == list(expected)
        and found_rounding.tolist() == [rounding] * len(values)
    )


@pytest.mark.parametrize(
    "content",
    [
        JSON,
        CSV,
        MATLAB,
        "[[1.5, -2], [-0.25, 0]]",
        CSV.encode("utf-16"),
        JSON.encode("utf-8-sig"),
        CSV.replace("\n", "\r\n"),
        CSV.replace(",", ";").replace(".", ","),
        "Run 7 of the beam\n\n" + CSV + ",,,\n",
        '"","Im","Re"\n"a",-2,1.5\n"b",0,-0.25\n',
        "Real part\tImaginary part\n1,5\t-2\n-0,25\t0\n",
        "# index imag real\n0 -2 1.5\n1 0 -0.25\n",
        "# the real and imaginary parts\n1.5 -2 # first\n\n  -0.25\t0",
        "1.5,-2\n-0.25,0\n",
        "1.5, -2\n-0.25, 0\n",
        "1,5;-2\n-0,25;0\n",
        "1.5D0 -2.0d+00\n\N{MINUS SIGN}2.5D-1 0\n",
        "1.5-2i\n-0.25\n",
        "\x1b[1;32m1.5-2i\x1b[0m\n-0.25\n",
        "(1.5-2j)\n(-0.25+0j)\n",
        "(1.5+-2j)\n-0.25-0J\n",
        "1.5 - 2.0i\n-0.25 + 0.0i\n",
        "1.5 - 2.0im\n-2.5e-1 + 0e+0*I\n",
        "(1.5,-2)\n( -0.25, 0 )\n",
        ",eigenvalue\n0,(1.5-2j)\n1,(-0.25+0j)\n",
    ],
)
def test_text_forms(tmp_path, content):
    assert_values(written(tmp_path / "a", content), VALUES)


@pytest.mark.parametrize(
    "content, expected",
    [
        ("real,imag\n1,5\n", [1 + 5j]),
        ("1,5\n2,-3\n", [1 + 5j, 2 - 3j]),
        ("Inf 0\n0 -inf\ninf nan\n", [np.inf, complex(0, -np.inf), np.inf]),
        ('{"format": 1, "eigenvalues": [[Infinity, 0]]}', [np.inf]),
        ('{"format": 1, "eigenvalues": []}', []),
        (CSV.splitlines()[0], []),
    ],
)
def test_edge_cases(tmp_path, content, expected):
    assert_values(written(tmp_path / "a", content), expected)


@pytest.mark.parametrize(
    "content", [PRINT, PRINT.replace("Eigenvalues = \n", ""), f"Beam, n=30\n{PRINT} Iterations: 3\n 1.0 2.0\n"]
)
def test_fixed_decimals(tmp_path, content):
    assert_values(written(tmp_path / "a", content), VALUES, PRINT_ROUNDING)


@pytest.mark.parametrize("form, rounding", [("DEFAULT", PRINT_ROUNDING), ("ASCII_MATLAB", 0.0)])
def test_print_from_slepc(tmp_path, form, rounding):
    from mpi4py import MPI  # noqa: F401 (the prebuilt PETSc needs it loaded)
    from petsc4py import PETSc
    from slepc4py import SLEPc

    diagonals = np.array([[2, -3, 7], [0.1, 1, 2], [1, 1, 1]], PETSc.ScalarType)
    indices = np.arange(4, dtype=PETSc.IntType)
    matrices = [PETSc.Mat().createAIJ(3, csr=(indices, indices[:3], row), comm=PETSc.COMM_SELF) for row in diagonals]
    solver = SLEPc.PEP().create(PETSc.COMM_SELF)
    solver.setOperators(matrices)
    solver.setType("linear")
    solver.setDimensions(6)
    solver.solve()
    viewer = PETSc.Viewer().createASCII(str(tmp_path / "a"), comm=PETSc.COMM_SELF)
    viewer.pushFormat(getattr(PETSc.Viewer.Format, form))
    solver.valuesView(viewer)
    expected = np.array([solver.getEigenpair(index) for index in range(6)])
    for item in viewer, solver, *matrices:
        item.destroy()
    values, found_rounding = read_eigenvalues(tmp_path / "a")
    assert found_rounding.tolist() == [rounding] * 6
    assert (abs(values - expected) <= found_rounding + 1e-15).all()


@pytest.mark.parametrize("form, largest", [("%.6e", 1e-6), ("%.7g", 1e-6), ("%.5G", 1e-4), ("%.6f", 1e-3)])
def test_rounding_covers_what_printing_did_and_little_more(tmp_path, form, largest):
    rng = np.random.default_rng(0)
    exact = np.r_[1.5, np.exp(2j * np.pi * rng.random(40)) * np.logspace(-3, 6, 40)]
    np.savetxt(tmp_path / "a", np.c_[exact.real, exact.imag], form)
    values, rounding = read_eigenvalues(tmp_path / "a")
    assert (abs(values - exact) <= rounding).all() and (rounding <= largest * abs(exact)).all()


@pytest.mark.parametrize("content", ["1.5\n2\n", "17.02 0\n", "100000\n2e9\n", "0.0001\n", "0.1234567890123456\n1.5\n"])
def test_short_and_full_numbers_are_exact(tmp_path, content):
    assert not read_eigenvalues(written(tmp_path / "a", content))[1].any()


@pytest.mark.parametrize(
    "array, expected",
    [(VALUES, VALUES), ([[1.5, -2], [-0.25, 0]], VALUES), (np.c_[VALUES], VALUES), ([1, 2], [1, 2]), ([], [])],
)
def test_arrays_from_numpy(tmp_path, array, expected):
    np.save(tmp_path / "a.npy", array)
    assert_values(tmp_path / "a.npy", expected)
    if len(array):
        np.savetxt(tmp_path / "a.txt", array)
        assert_values(tmp_path / "a.txt", expected)


@pytest.mark.parametrize("array, cause", [([1, np.nan], "2 is NaN"), (np.eye(3), "shape"), ([None], "pickled")])
def test_faults_of_arrays(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    assert_refused(tmp_path / "a.npy", cause, read_eigenvalues)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("1,5\n", "decimal comma"),
        ("2\n1,5\n-2,25e-3\n", "line 2 ('1,5'): this may be one number with a decimal comma"),
        ("1.234,5\n", "decimal comma"),
        ('"1,5"\n', "decimal comma"),
        ("1,5 2,5\n", "decimal points"),
        ("1,5,2,5\n", "decimal points"),
        ("1,5+2,5i\n", "decimal points"),
        ("1,5i\n", "decimal points"),
        ("1,234;5\n", "decimal points"),
        ("1,5;2.5\n", "decimal points"),
        ("eigenvalue\n1,5\n", "decimal comma"),
        ("real,imag\n1,5,2\n", "decimal comma"),
        ("real;imag\n1,5\n", "decimal comma"),
        (CSV[:-6], "truncated line"),
        (CSV.replace("-2", "(2)"), "line 2"),
        (CSV.replace("1.5", "#DIV/0!"), "line 2"),
        ("#N/A\n1+2i\n", "line 1"),
        ("1 2 3\n", "need a header"),
        ("1 2\n3\n", "line 2"),
        ("1+2i 3+4i\n", "one complex number"),
        ("1.0e+03 *\n1.5 + 2i\n", "line 2"),
        ("modulus phase\n1 2\n", "cannot tell the columns"),
        (" k   ||P(k)x||/||kx||\n ------ ------\n -2.302776  0.002\n", "cannot tell the columns"),
        ("1 2\nnan 0\n", "eigenvalue 2 is NaN"),
        ("# nothing\n", "no eigenvalues"),
        (b"\xbf\xe0\0\0\x31\xc4", "binary"),
        (PRINT * 2, "a second list"),
        (PRINT.replace("2.00000i", "2.00"), "line 2"),
        (PRINT.replace("-0.25000", "nan."), "is NaN"),
        (MATLAB[:-3], "truncated"),
        (JSON[:-3], "truncated JSON"),
        (JSON.replace(": 1", ": 3"), "format 3"),
        (JSON.replace('"format": 1,', ""), '"format" must be from 1'),
        (JSON.replace("eigenvalues", "components"), "region file"),
        (JSON.replace("-2", "true"), "eigenvalue 1 is not a pair"),
        (JSON.replace("-2", "NaN"), "is NaN"),
        pytest.param("[" * 100_000, "JSON", id="nested"),
    ],
)
def test_faults_of_text(tmp_path, content, cause):
    assert_refused(written(tmp_path / "a", content), cause, read_eigenvalues)


@pytest.mark.parametrize("content", [JSON, CSV, PRINT, MATLAB, "1.5 - 2i\n" * 3, "1,5;2\n3;4\n"])
def test_fuzz(tmp_path, content):
    assert_survives_fuzzing(written(tmp_path / "a", content), read_eigenvalues)
