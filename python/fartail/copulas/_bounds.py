"""No dependence, and complete dependence."""

from typing import TypeVar

from numpy.typing import ArrayLike

from fartail._common.ranks import Ranks
from fartail._common.value import public
from fartail.copulas._base import Copula, dimension
from fartail.copulas._model import Minimum, Product

_Self = TypeVar("_Self", bound="_Parameterless")


class _Parameterless(Copula):
    _model_type: type[Product | Minimum]

    def __init__(self, dim: int = 2) -> None:
        self._keep(dim=dimension(dim))
        self._set_model(self._model_type(self.dim))

    @classmethod
    def fit(cls: type[_Self], data: ArrayLike) -> _Self:
        """The copula of the data's dimension."""
        return cls(Ranks(data).dim)


@public("fartail.copulas")
class Independence(_Parameterless):
    """The product of the levels.

    Examples
    --------
    >>> ft.copulas.Independence(3).weak_tail([1, 2, 3])
    0.5
    """

    _model_type = Product


@public("fartail.copulas")
class Comonotone(_Parameterless):
    """The least of the levels.

    Examples
    --------
    >>> ft.copulas.Comonotone().tail_dependence()
    1.0
    """

    _model_type = Minimum
