"""Numerical methods. Nothing that they return is trusted."""
