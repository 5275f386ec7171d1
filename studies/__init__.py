"""What is asked and how one design does: study files, evaluation, sweeps and simulation.

This package is internal to iqc-tuner. The supported interface is `tuner`.
"""
