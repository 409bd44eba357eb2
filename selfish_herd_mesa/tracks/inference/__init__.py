"""The test for a target: which model best predicts what the animals do next.

``fit.py`` selects the ``smooth`` or the ``stepwise`` test, and combines it with a control.
``power.py`` repeats the smooth test on herds from ``simulation.py``.
"""
