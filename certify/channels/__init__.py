"""Uncertainties as the prover sees them: extra states, unknown inputs and quadratic constraints."""
