import numpy as np
import pytest
from file_samples import assert_reads, assert_survives_fuzzing, labels_of, peak_memory, read_one_file, written

from pepregion.errors import InputError
from pepregion.readers.matrices import read_coefficients

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_tmp")]

K = np.array([[4.5, -1.25, 0], [-1.25, 3, -2], [0, -2, 2.5]])
DENSE = "4.5,-1.25,0\n-1.25,3,-2\n0,-2,2.5\n"
TRIPLETS = "1 1 4.5\n1 2 -1.25\n2 1 -1.25\n2 2 3\n2 3 -2\n3 2 -2\n3 3 2.5\n"
UPPER = "1 1 4.5\n1 2 -1.25\n2 2 3\n2 3 -2\n3 3 2.5\n"
FROM_ZERO = "0 0 4.5\n0 1 -1.25\n1 0 -1.25\n1 1 3\n1 2 -2\n2 1 -2\n2 2 2.5\n"
ABAQUS = "7,1, 7,1, 4.5\n7,11, 7,1, -1.25\n7,11, 7,11, 3.0\n30,2, 7,11, -2.0\n30,2, 30,2, 2.5\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 1 1\n"


@pytest.fixture
def files(in_tmp):
    """Writes a, b, ..., and gives their names."""
    return lambda *contents: [written(in_tmp / name, content).name for name, content in zip("abc", contents)]


@pytest.mark.parametrize(
    "content",
    [
        DENSE,
        DENSE.encode("utf-16"),
        DENSE.replace(",", "  ").replace("\n", "\r\n"),
        DENSE.replace(",", ";").replace(".", ","),
        DENSE.replace(",", "\t").replace(".", ","),
        "Stiffness of the frame\n\nx,y,z\n" + DENSE.replace("\n", ",\n") + ",,,\n# end",
        ",0,1,2\n" + "".join(f"{k},{line}\n" for k, line in enumerate(DENSE.split())),
        TRIPLETS,
        FROM_ZERO,
        TRIPLETS.replace("4.5", "0.45D+01").replace("3 3", "3.0e0 3.0e0"),
        '"value";"col";"row"\n' + "".join(";".join(line.split()[::-1]) + "\n" for line in TRIPLETS.splitlines()),
        ABAQUS,
        ABAQUS + "7,1, 7,11, -1.25\n7,11, 30,2, -2.0\n",
    ],
    ids=lambda content: str(len(content)),
)
def test_one_matrix_in_many_spellings(files, content):
    assert_reads(files(content), [K])


def test_complex_tables(files):
    assert_reads(files("1+2i,0\n(3-1j),4\n"), [[[1 + 2j, 0], [3 - 1j, 4]]])
    assert_reads(files("row col real imag\n1 1 1 2\n2 2 3 0\n"), [np.diag([1 + 2j, 3])])


def test_small_tables_follow_the_other_files_if_their_look_agrees(files):
    assert_reads(
        files(TRIPLETS, "2 2 0.5\n", "1 1 2.0\n2 2 1.0\n3 3 1.0\n"), [K, *map(np.diag, ([0, 0.5, 0], [2.0, 1, 1]))]
    )
    assert_reads(files(DENSE, "0\n", "2 0 0\n0 1 0\n0 0 1\n"), [K, 0 * K, np.diag([2, 1, 1])])
    assert_reads(files(DENSE, "2\n1\n3\n"), [K, np.diag([2, 1, 3])])


@pytest.mark.parametrize(
    "contents, advice, meant",
    [
        (["1 1 2\n2 2 1\n3 3 1\n"], "a:triplets", np.diag([2, 1, 1])),
        (["1 1 2\n2 2 1\n3 3 1\n"], "a:dense", [[1, 1, 2], [2, 2, 1], [3, 3, 1]]),
        (["1 1 2\n2 2 1\n3 3 1\n", DENSE], "a:triplets", np.diag([2, 1, 1])),
        (["2 0 0\n0 1 0\n0 0 1\n", FROM_ZERO], "a:dense", np.diag([2, 1, 1])),
        (["1 1 2\n2 2 5\n", MARKET], "a:base=0", np.diag([0, 2, 5])),
        (["1 1 2\n2 2 5\n", MARKET], "a:base=1", np.diag([2, 5, 0])),
        ([TRIPLETS, FROM_ZERO], "a:base=1", K),
        ([UPPER], "a:general", np.triu(K)),
        (["2 2 1\n1 1 5\n"], "a:triplets", np.diag([5, 1])),
        ([ABAQUS.replace("30,2, 7,11", "7,11, 30,2")], "a:symmetric", K),
    ],
)
def test_what_is_ambiguous_is_refused_with_advice_that_works(files, contents, advice, meant):
    names = files(*contents)
    with pytest.raises(InputError, match=advice):
        read_coefficients(names)
    np.testing.assert_array_equal(read_coefficients([advice, *names[1:]])[0].rows.toarray(), meant)


@pytest.mark.parametrize(
    "content, words, cause",
    [
        (TRIPLETS.replace("2 2 3", "2 2"), "", "line 4 .* expected 3 numbers"),
        (TRIPLETS.replace("4.5", "#DIV/0!"), "", "line 1"),
        (TRIPLETS.replace("1 1 4.5", "x 1 4.5"), "", "neither numbers nor a header"),
        (TRIPLETS.replace("2 2 3", "2 2.5 3"), "", "2.5 where an index belongs"),
        (DENSE.replace("3", "nan"), "", "NaN"),
        (DENSE.replace("-2,2.5", "(2),2.5"), "", "line 3"),
        ("1,500;2\n2;1,500\n", "", "may be a decimal comma or mark thousands"),
        ("1.500,5;2\n2;1,5\n", "", "line 1"),
        ('1,1,"4,000.5"\n2,2,"1,000.5"\n', ":triplets", "no thousands separators"),
        ("row,col,value\n1,1,4,5\n2,2,1,5\n", "", "names 3 columns"),
        (TRIPLETS.replace("1 1 4.5", "#N/A 1 4.5"), "", "line 1"),
        (FROM_ZERO, ":base=1", "does not count from 1"),
        (TRIPLETS, ":size=2,base=1", "the size is 2"),
        (TRIPLETS, ":dense,triplets", "stated twice"),
        (TRIPLETS, ":symetric", "it takes dense, triplets"),
        (MARKET, ":base=0", "no plain table"),
    ],
)
def test_faults(files, content, words, cause):
    with pytest.raises(InputError, match=f"^a: .*{cause}"):
        read_one_file(files(content)[0] + words)


def test_abaqus_files_are_numbered_together(files):
    names = files(ABAQUS, "30,2, 30,2, 1.0\n-1,1, 30,2, 0.5\n-1,1, -1,1, 2.0\n30,2, 7,1, 0.25\n")
    mass = [[2, 0, 0, 0.5], [0, 0, 0, 0.25], [0, 0, 0, 0], [0.5, 0.25, 0, 1]]
    assert_reads(names, [np.pad(K, (1, 0)), mass])
    assert labels_of(names) == [(-1, "1"), (7, "1"), (7, "11"), (30, "2")]
    with pytest.warns(match="b has no labels"):
        read_coefficients(files(ABAQUS, MARKET))


def test_calculix_is_mirrored_and_keeps_its_order(in_tmp):
    names = [written(in_tmp / "job.sti", UPPER), written(in_tmp / "job.mas", "1 1 2.0\n1 2 0.0\n2 2 1.0\n")]
    assert_reads(names, [K, np.diag([2, 1, 0])])
    written(in_tmp / "job.dof", "9.1\n9.3\n4.2\n")
    assert labels_of(names) == [(9, "1"), (9, "3"), (4, "2")]
    written(in_tmp / "job.dof", "9.1\n9.3\n")
    with pytest.raises(InputError, match="the size is 2"):
        read_coefficients(names)


@pytest.mark.parametrize("line", ["2 2 1.", "2,1, 2,1, 1."])
def test_other_ranks_rows_are_not_kept(files, line):
    def peak(entries):
        (name,) = files(line.replace("2", "1") + "\n" + (line + "0" * 200 + "\n") * entries)
        return peak_memory(lambda: read_one_file(name, own_rows=lambda height: range(1)))

    assert peak(40_000) < peak(15_000) + 400_000


@pytest.mark.parametrize("content", [DENSE, TRIPLETS, ABAQUS], ids=["dense", "triplets", "abaqus"])
def test_fuzz(in_tmp, content):
    assert_survives_fuzzing(written(in_tmp / "a", content))
