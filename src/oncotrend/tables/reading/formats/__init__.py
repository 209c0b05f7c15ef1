"""From a file's bytes, or a DataFrame, to a sheet of text cells."""
