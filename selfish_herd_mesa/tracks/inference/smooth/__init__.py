"""The test for animals that move smoothly: a regression of their next turn and next speed.

Data flows from ``sample.py`` through ``neighbourhoods.py``, to ``covariates.py`` (the null model)
and ``forms.py`` (the hypotheses), and then to ``model_comparison.py`` and ``verdict.py``.

Lengths are in *spacings* (``StepSample.spacing``), and velocities in multiples of
``StepSample.reference_speed``. A *log size* is the logarithm of a domain's area, or of a measure of
distance or density that scales as an area does. A *set point* is the log size that an animal seeks.
"""
