"""Keeps programs working that were written against an earlier release.

The tables in `moved/` say where each old name is now, and `finder.py` serves those names. The
other modules here are thin wrappers, for names whose job is now done in another way. Nothing else
in the package uses them.
"""
