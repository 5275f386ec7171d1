"""Readers for files as people save them. Every refusal is an `InputError`."""
