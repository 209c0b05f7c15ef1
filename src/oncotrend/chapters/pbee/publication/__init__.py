"""The simulation study of Martínez, and the checks behind its verdicts."""
