"""The risk of a portfolio of normal mixtures."""
