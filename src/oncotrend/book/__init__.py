"""The book: running notebooks by papermill, the site, and the frozen edition."""
