"""`oncotrend app`: a local page that runs the chapters on a user's files."""
