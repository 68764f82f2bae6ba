"""The Bayes filter."""
