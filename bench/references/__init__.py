"""The true values of the coverage study's problems, from NumPy and SciPy alone.

Each module's VALUES maps the names in tests/estimators.py to a method and a function that gives the
value and its error.
"""
