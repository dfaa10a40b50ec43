"""Models of one asset with jumps of their own."""

from fartail import _core
from fartail._common.arguments import real_number
from fartail._common.value import public
from fartail._pricing.models import Model


class _JumpModel(Model):
    def _set_parameters(self, **parameters: float) -> None:
        self._keep(**{name: real_number(name, value) for name, value in parameters.items()})
        self._derive(_native=self._family.make(list(self._arguments.values()), None))


@public("fartail")
class Merton(_JumpModel):
    """A Brownian motion with normal jumps in the log price, `intensity` a year on average.

    Examples
    --------
    >>> model = ft.Merton(sigma=0.15, intensity=0.5, jump_mean=-0.1, jump_std=0.2)
    >>> round(ft.price(model, ft.European(1.0, 1.0, "put")).value, 4)
    0.0801
    """

    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float
    _family = _core.families["Merton"]

    def __init__(self, sigma: float, intensity: float, jump_mean: float, jump_std: float) -> None:
        self._set_parameters(
            sigma=sigma, intensity=intensity, jump_mean=jump_mean, jump_std=jump_std
        )


@public("fartail")
class Kou(_JumpModel):
    """A Brownian motion with exponential jumps in the log price, `intensity` a year on average.

    A jump is up with chance `p_up` and mean size `1 / eta_up`, and otherwise down with mean size
    `1 / eta_down`. The model needs `eta_up > 1`.

    Examples
    --------
    >>> ft.Kou(sigma=0.16, intensity=1.0, p_up=0.4, eta_up=10.0, eta_down=5.0).cumulant(-5.0)
    inf
    """

    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float
    _family = _core.families["Kou"]

    def __init__(
        self, sigma: float, intensity: float, p_up: float, eta_up: float, eta_down: float
    ) -> None:
        self._set_parameters(
            sigma=sigma, intensity=intensity, p_up=p_up, eta_up=eta_up, eta_down=eta_down
        )


@public("fartail")
class CGMY(_JumpModel):
    """Jumps of size x with density `C * exp(-M * x) / x**(1 + Y)` upwards, and G for M downwards.

    Every `Y < 2` is allowed, 0 and 1 included. The model needs `M > 1`. Steps are drawn exactly
    where that is quick, and otherwise from a table of their law whose error is below 1e-9.

    Examples
    --------
    >>> call = ft.European(100, 1.0, "call")
    >>> round(ft.price(ft.CGMY(1.0, 5.0, 5.0, 1.5), call, spot=100, rate=0.1).value, 7)
    49.7909055
    """

    C: float
    G: float
    M: float
    Y: float
    _family = _core.families["CGMY"]

    def __init__(self, C: float, G: float, M: float, Y: float) -> None:
        self._set_parameters(C=C, G=G, M=M, Y=Y)
