"""To come."""

from fartail._pricing.options import Option


class American(Option):
    pass


class Bermudan(Option):
    pass
