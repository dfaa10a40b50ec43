"""Normal mixtures, and the laws on the line that they give."""
