"""One module for each section of the report.

A panel shows the run with the lowest seed, unless the section's text says otherwise.
"""
