"""Pictures are judged by their pixels and by where their axes put the eigenvalues."""

import numpy as np
import oracle
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import pepregion
from pepregion import Box, gallery
from pepregion.geometry.shapes import Rings
from pepregion.pictures import plotting
from pepregion.pictures.shading import shade

# Modes at 10, 250, 810, ... rad/s, which all decay at the rate 0.05.
FREQUENCIES = 10.0 * np.arange(1, 25, 4) ** 2
BEAM = [np.diag(FREQUENCIES**2 + 0.05**2), 0.1 * np.eye(6), np.eye(6)]
MODES = np.r_[-0.05 + 1j * FREQUENCIES, -0.05 - 1j * FREQUENCIES]


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    """Fewer pixels, for speed."""
    monkeypatch.setattr(plotting, "_PIXELS", 81)


def in_pixels(axes, z):
    axes.apply_aspect()
    return axes.transData.transform(np.column_stack([np.real(z), np.imag(z)])) @ [1, 1j]


def shaded_area(axes):
    """Of what the first collection, the region's fill, paints on linear axes."""
    canvas, fill = FigureCanvasAgg(axes.figure), axes.collections[0]
    origin, unit = in_pixels(axes, np.array([0, 1 + 1j]))
    renderer = canvas.get_renderer()
    renderer.clear()
    fill.draw(renderer)
    return np.asarray(renderer.buffer_rgba())[:, :, 3].sum() / 255 / ((unit - origin).real * (unit - origin).imag)


@pytest.mark.parametrize("problem, labels", [(gallery.spring, ["50", "50"]), (lambda: gallery.string(12), ["1"] * 6)])
def test_pictures_have_equal_axes_a_legend_and_counts(problem, labels, tmp_path):
    figure = pepregion.plot(pepregion.locate(problem()), tmp_path / "picture.png", title=r"$\notmath{$ 100%")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert figure.axes[-1].get_aspect() == 1 and [text.get_text() for text in figure.axes[-1].texts] == labels
    assert "gershgorin bound" in [text.get_text() for text in figure.legends[0].texts]


def test_damping_and_low_modes_can_be_read():
    axes = pepregion.plot(pepregion.check(BEAM, MODES)).axes[-1]
    undamped, first, second, last = in_pixels(axes, np.r_[10j, MODES[[0, 1, 5]]])
    assert (undamped - first).real > 200 and (second - first).imag > 20
    assert all(axes.bbox.contains(place.real, place.imag) for place in (undamped, first, last))


def test_a_strip_is_enlarged_despite_a_hairline_on_the_real_axis():
    bending = np.linalg.matrix_power(oracle.chain(12).toarray(), 2)
    low, high = pepregion.plot(pepregion.locate([1e6 * bending, 0.1 * np.eye(12), np.eye(12)])).axes[-1].get_xlim()
    assert -0.1 < low < -0.05 and 0 < high < 0.05


def test_a_thin_region_is_shaded_at_its_own_area():
    rng = np.random.default_rng(0)
    stiffness, damping = (factor @ factor.T for factor in rng.standard_normal((2, 6, 12)))
    region = pepregion.locate([1e3 * stiffness, 1e-3 * damping, np.eye(6)])
    assert region.area < 1e-3 * region.radius**2
    assert shaded_area(pepregion.plot(region).axes[-1]) == pytest.approx(region.area, rel=0.05)


def test_a_long_window_fills_its_panel():
    window = Box(-0.2, 0.1, 0, 500)
    axes = pepregion.plot(pepregion.check(BEAM, MODES[window.contains(MODES)], window=window)).axes[0]
    low, high = in_pixels(axes, np.array([-0.2, 0.1 + 500j]))
    assert 0.8 < (high - low).real / axes.bbox.width < 1 and 0.8 < (high - low).imag / axes.bbox.height < 1


def test_a_small_component_beside_a_large_one_gets_a_panel():
    region = pepregion.locate([np.array([[1, 0.5], [0.5, -1]]), np.array([[0, 1e4], [1e4, 0]]), np.eye(2)])
    whole, near = pepregion.plot(region).axes
    assert np.abs(whole.get_xlim()).max() > 1e4 and np.abs(near.get_xlim()).max() < 1e-2
    assert [text.get_text() for text in near.texts] == ["2"]


@pytest.mark.parametrize("looseness", [1, 5])
@pytest.mark.parametrize("height", [1.3, 1e-4])
def test_a_hairline_is_shaded_without_gaps_and_to_a_pixel(looseness, height):
    circle = Rings(np.array([[1.0, 1.0]]))
    x, y = np.linspace(-1.31, 1.3, 101), np.linspace(-height, height, 101)
    shaded = shade(lambda z, r: circle.meets(z, looseness * r), x, y, np.empty(0, complex))
    assert np.abs(np.abs(x + 1j * y[:, None]) - 1)[shaded].max() < x[1] - x[0]
    assert shaded[np.abs(y) < 0.95].sum(axis=1).min() >= 2


@pytest.mark.parametrize(
    "coefficients, values",
    [
        ([np.zeros((2, 2)), np.eye(2)], [0, 0]),
        ([np.diag([1e-40, 1e40]), np.eye(2)], [-1e-40, -1e40]),
        ([np.diag([1.0, 4]), np.zeros((2, 2)), np.diag([1.0, 0])], [1j, -1j]),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_every_eigenvalue_of_an_odd_spectrum_is_in_view(coefficients, values):
    for axes in pepregion.plot(pepregion.check(coefficients, values)).axes:
        assert all(axes.bbox.contains(place.real, place.imag) for place in in_pixels(axes, values))
