"""The scalar polynomials that a problem's coefficients are weighted by."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import bases as inner
from ..wrapping import Wrapper


@dataclass(frozen=True, eq=False)
class Basis(Wrapper[inner.Basis]):
    """The scalar polynomials qₖ(z) = leading[k] · ∏ (z − r) over r in zeros[k], for k = 0 … degree.

    Make one by `named`, `newton`, `three_node` or `from_zeros`.

    Attributes
    ----------
    name : str
        What messages and files call it.
    zeros : tuple of numpy.ndarray
        Those of each qₖ.
    leading : numpy.ndarray
        The leading coefficient of each.
    degree : int
        The highest k.
    gamma : float
        Melman's γ.

    Examples
    --------
    >>> Basis.newton([1, 2]).values(4).real
    array([1., 3., 6.])
    """

    name: str
    zeros: tuple[np.ndarray, ...]
    leading: np.ndarray
    _family: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_inner", inner.Basis(self.name, self.zeros, self.leading, self._family))

    @classmethod
    def from_zeros(
        cls, zeros: Sequence[Sequence[complex]], leading: Sequence[complex] | None = None, name: str = "zeros"
    ) -> Basis:
        """The basis with q₀ = 1 and the given zeros.

        Parameters
        ----------
        zeros : list of lists of complex
            Those of q₁, q₂, …: k for each qₖ.
        leading : list of complex, optional
            Their leading coefficients; 1 by default.
        name : str
            What messages and files call it.

        Returns
        -------
        Basis

        Raises
        ------
        InputError
            If the numbers are not finite, a leading coefficient is 0, or their counts do not fit.

        Examples
        --------
        >>> Basis.from_zeros([[1], [0, 2]], [2, 1]).values(3).real.round(9)
        array([1., 4., 3.])
        """
        return public_basis(inner.Basis.from_zeros(zeros, leading, name))

    @classmethod
    def newton(cls, nodes: Sequence[complex] | np.ndarray) -> Basis:
        """The basis qₖ(z) = (z − nodes[0]) ⋯ (z − nodes[k − 1]).

        Parameters
        ----------
        nodes : array_like of complex
            As many as the degree.

        Returns
        -------
        Basis

        Raises
        ------
        InputError
            If they are not finite numbers.

        Examples
        --------
        >>> Basis.newton([0, 1]).values(3).real.round(9)
        array([1., 3., 6.])
        """
        return public_basis(inner.Basis.newton(nodes))

    @classmethod
    def three_node(cls, a: complex, b: complex, c: complex) -> Basis:
        """Melman's basis B: 1, z − a, (z − b)(z − c).

        Parameters
        ----------
        a, b, c : complex
            The nodes.

        Returns
        -------
        Basis

        Raises
        ------
        InputError
            If they are not finite numbers.

        Examples
        --------
        >>> Basis.three_node(1, 0, 2).values(3).real.round(9)
        array([1., 2., 3.])
        """
        return public_basis(inner.Basis.three_node(a, b, c))

    @classmethod
    def named(cls, name: str, degree: int) -> Basis:
        """The power basis or a textbook orthogonal one, normalized as in `numpy.polynomial`.

        Parameters
        ----------
        name : str
            "power", "chebyshev", "chebyshev2", "legendre", "hermite" or "laguerre". SLEPc means other recurrences by
            the last three, which are "slepc-legendre", "slepc-hermite" and "slepc-laguerre" here.
        degree : int
            The highest k.

        Returns
        -------
        Basis

        Raises
        ------
        InputError
            If the name is none of these.

        Examples
        --------
        >>> Basis.named("chebyshev", 2).values(2).real.round(9)
        array([1., 2., 7.])
        """
        return public_basis(inner.Basis.named(name, degree))

    @property
    def degree(self) -> int:
        return self._inner.degree

    @property
    def gamma(self) -> float:
        """Melman's γ: the least with |qⱼ₋₁/qⱼ| ≤ γ / (distance to the zeros of qⱼ). Infinite if there is none."""
        return self._inner.gamma

    def values(self, z: complex | np.ndarray) -> np.ndarray:
        """Evaluate the basis.

        Parameters
        ----------
        z : complex or numpy.ndarray
            A point, or an array of them.

        Returns
        -------
        numpy.ndarray
            q₀(z) … qₙ(z), along the first axis.
        """
        return self._inner.values(z)


def public_basis(basis: inner.Basis) -> Basis:
    return Basis(basis.name, basis.zeros, basis.leading, basis.family)
