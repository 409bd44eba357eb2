"""Domains of danger: a reference implementation in Python, and a compiled kernel for speed."""
