"""The gate table, circuits and their file formats."""
