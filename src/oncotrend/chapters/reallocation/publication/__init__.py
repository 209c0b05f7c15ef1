"""The tables and figures of Raifu and Arbyn, and the checks behind their verdicts."""
