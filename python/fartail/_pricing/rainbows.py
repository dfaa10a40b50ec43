"""To come."""

from fartail._pricing.options import Option


class BestOf(Option):
    pass


class WorstOf(Option):
    pass
