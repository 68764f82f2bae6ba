//! The Bayes filter of the efficient price.
