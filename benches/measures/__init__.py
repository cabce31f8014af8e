"""Each module has a function `measure` that yields rows of the table."""
