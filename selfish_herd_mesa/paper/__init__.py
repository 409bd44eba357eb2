"""The experiments of Zhou, Algar and Stemler, and the tests of their claims.

Data flows through the modules in this order:

1. ``plan`` lists the runs, at the target areas in ``targets``.
2. ``runner`` simulates those that the output directory lacks.
3. ``results`` selects the stored runs, each of which is a ``RecordedRun``.
4. ``metrics/`` measures one run, and ``aggregation`` combines several.
5. Each module in ``sections/`` holds the text, claims and figure of one section.
6. ``report`` assembles the sections, and writes report.md and its figures.
"""
