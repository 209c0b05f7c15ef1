"""What is added to the pages after Jupyter Book has built them."""
