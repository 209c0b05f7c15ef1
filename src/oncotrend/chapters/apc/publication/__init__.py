"""The tables and figures of Clèries and others, and the checks behind their verdicts."""
