"""How a machine moves under a design: models, presets, trackers, responses and flight.

This package is internal to iqc-tuner. The supported interface is `tuner`.
"""
