"""To come."""

from fartail._pricing.options import Option


class Autocall(Option):
    pass
