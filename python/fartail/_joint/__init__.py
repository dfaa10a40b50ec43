"""A copula with margins. Every event here is put in the lower corner of a `CopulaModel`."""
