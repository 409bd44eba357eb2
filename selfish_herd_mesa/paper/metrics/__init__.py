"""Metrics of one recorded run, beyond the DataCollector's measures.

Lengths are in BL. In array shapes, t is the number of frames and n the number of animals.
"""
