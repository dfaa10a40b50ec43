"""No dependence, and complete dependence."""

from numpy.typing import ArrayLike

from fartail._common.ranks import uniform_ranks
from fartail._common.value import public
from fartail.copulas._base import Copula, dimension
from fartail.copulas._model import Minimum, Product


@public("fartail.copulas")
class Independence(Copula):
    """The product of the levels.

    Examples
    --------
    >>> ft.copulas.Independence(3).weak_tail([1, 2, 3])
    0.5
    """

    def __init__(self, dim: int = 2) -> None:
        self._keep(dim=dimension(dim))
        self._set_model(Product(self.dim))

    @classmethod
    def fit(cls, data: ArrayLike) -> "Independence":
        """The copula of the data's dimension."""
        return cls(len(uniform_ranks(data)))


@public("fartail.copulas")
class Comonotone(Copula):
    """The least of the levels.

    Examples
    --------
    >>> ft.copulas.Comonotone().tail_dependence()
    1.0
    """

    def __init__(self, dim: int = 2) -> None:
        self._keep(dim=dimension(dim))
        self._set_model(Minimum(self.dim))

    @classmethod
    def fit(cls, data: ArrayLike) -> "Comonotone":
        """The copula of the data's dimension."""
        return cls(len(uniform_ranks(data)))
