"""From a sheet to records: one row for each cell of the table, with the roles of the columns."""
