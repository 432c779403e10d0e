"""The paper's nine examples. The radii, nodes and areas come from a separate dense computation."""

import numpy as np
import oracle
import pytest
from mpi4py import MPI

import pepregion
from pepregion import gallery

pytestmark = pytest.mark.collective
# Cauchy radius, Newton nodes, Newton radius, (a, radius) of the three-node basis, area over the Cauchy disk's.
PAPER = {
    "spring-3-5": (16.513878, [-2.2087122, -6.7912878], 6.5003247, (-5 / 3, 7.4194083), 0.223),
    "spring-10-5": (50.495098, [-0.50862325, -29.491377], 20.008620, (-0.5, 20.011901), 0.288),
    "spring-1-8": (9.3007353, [-1.5 + 4.6636895j, -1.5 - 4.6636895j], 5.1231056, (-8, 3.4307601), 0.272),
    "spring-5-20": (28.507811, [-7.5 + 1.9364917j, -7.5 - 1.9364917j], 13.062258, (-4, 20.655911), 0.249),
    "spring-5-30": (30, [-7.5 + 5.809475j, -7.5 - 5.809475j], 14.219544, (-6, 10.327956), 0.205),
    "spring-5-80": (36.084953, [-7.5 + 13.555442j, -7.5 - 13.555442j], 18.601471, (-16, 11.803378), 0.262),
    "acoustic-0.1": (46.957754, [-1.3563952 + 1.1588668j, 17.27189 + 14.756628j], 26.000715, None, 0.469),
    "acoustic-2": (10.740778, [-5.9683589 + 0.37301959j, 6.7641337 + 0.42275513j], 8.159216, None, 0.797),
    "string": (89.220539, [-0.20372754 + 62.677908j, -0.20372754 - 62.677908j], 63.557047, None, 0.692),
}


@pytest.mark.three_ranks
@pytest.mark.parametrize("name", PAPER)
def test_paper_effort_reproduces_radii_nodes_and_areas(name):
    cauchy, nodes, newton, three_node, area = PAPER[name]
    region = pepregion.locate(oracle.EXAMPLES[name](), effort="paper")
    assert region.proven
    assert region.bounds["cauchy"].disks[0].radius == pytest.approx(cauchy, rel=1e-6)
    assert [disk.center for disk in region.bounds["newton"].disks] == pytest.approx(nodes, rel=1e-6)
    assert region.bounds["newton"].disks[0].radius == pytest.approx(newton, rel=1e-6)
    if three_node:
        disk = region.bounds["three-node"].disks[0]
        assert (disk.center, disk.radius) == pytest.approx(three_node, rel=1e-6)
    assert region.area / (np.pi * cauchy**2) == pytest.approx(area, abs=0.004)


def test_empty_component_is_in_the_bound_but_not_in_the_region():
    region = pepregion.locate(gallery.spring(), effort="paper")
    assert sorted(part.count for part in region.bounds["three-node"].components) == [0, 50, 50]
    assert [part.count for part in region.components] == [50, 50]
    assert region.bounds["three-node"].contains(-4.7) and not region.contains(-4.7)


@pytest.mark.parametrize("name", PAPER)
def test_default_region_is_tighter_and_solve_is_complete(name):
    problem, expected = oracle.EXAMPLES[name](), oracle.eigenvalues(oracle.EXAMPLES[name](MPI.COMM_SELF).coefficients)
    spectrum, (cauchy, _, newton, _, area) = pepregion.solve(problem), PAPER[name]
    oracle.assert_sound(spectrum.region, expected)
    assert spectrum.region.area <= 0.25 * area * np.pi * cauchy**2
    assert spectrum.region.bounds["newton"].disks[0].radius <= newton * (1 + 1e-6)
    assert (spectrum.report.verdict, spectrum.method) == ("complete", "krylov")
    assert oracle.mismatch(spectrum.eigenvalues, expected) < 1e-9
    assert spectrum.backward_errors.max() <= 1e-11


@pytest.mark.three_ranks
@pytest.mark.parametrize("name, counts", [("string", [1] * 100), ("spring-5-80", [50, 50])])
def test_components_and_their_order_do_not_depend_on_the_ranks(name, counts):
    together, alone = (pepregion.locate(oracle.EXAMPLES[name](comm)) for comm in (None, MPI.COMM_SELF))
    assert [part.count for part in together.components] == counts
    assert [part.center for part in together.components] == pytest.approx([part.center for part in alone.components])
    assert together.radius == pytest.approx(alone.radius, rel=1e-9)
    assert len(repr(together).splitlines()) < 20


def test_gallery_follows_the_papers_definitions():
    n, wall, x = 4, np.diag([0, 0, 0, 1.0]), (np.arange(4000) + 0.5) * np.pi / 4000
    S, T, inner = oracle.chain(n, 4.0).toarray() - 2 * wall, oracle.chain(n - 1, 0.0).toarray(), np.eye(n) - wall / 2
    expected = [
        np.kron(np.eye(n - 1), S) + np.kron(T, inner),
        2j * np.pi / (n * 3j) * np.kron(np.eye(n - 1), wall),
        -4 * np.pi**2 / n**2 * np.kron(np.eye(n - 1), inner),
    ]
    assert np.allclose([a.toarray() for a in gallery.acoustic(n, 3j, MPI.COMM_SELF).coefficients], expected)
    sines = np.sin(np.arange(1, 7)[:, None] * x)
    damping = 0.2 * (sines * (x**2 * (np.pi - x) ** 2 - 2.7)) @ sines.T * np.pi / 4000
    assert np.allclose(gallery.string(6, comm=MPI.COMM_SELF).coefficients[1].toarray(), damping)
