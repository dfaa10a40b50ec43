"""What every area shares: checks of arguments, pandas labels, errors and immutable values."""
