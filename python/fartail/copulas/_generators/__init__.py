"""Archimedean generators, in logs."""
