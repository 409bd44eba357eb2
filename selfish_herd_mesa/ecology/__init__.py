"""Predation and selection, as functions of arrays."""
