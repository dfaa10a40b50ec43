"""Option pricing in Lévy models."""
