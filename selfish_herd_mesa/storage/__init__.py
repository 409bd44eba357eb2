"""Stored runs and input files, and the file operations that all stored results share."""
