"""The Optuna study: its trials, samplers, storage and workers."""
