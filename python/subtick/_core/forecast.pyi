"""The baselines and the blend."""
