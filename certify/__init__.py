"""What can be proved of a loop: the LMIs, their solution, certificates and their exact check.

This package is internal to iqc-tuner. The supported interface is `tuner`.
"""
