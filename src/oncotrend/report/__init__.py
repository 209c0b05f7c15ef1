"""Blocks (tables, figures and text), and how they become pages, workbooks and files."""
