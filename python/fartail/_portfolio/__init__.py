"""The left tail of a portfolio of normal mixtures."""
