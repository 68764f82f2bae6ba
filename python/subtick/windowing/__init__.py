"""The paper's estimators on bare arrival times, and how sure they are."""
