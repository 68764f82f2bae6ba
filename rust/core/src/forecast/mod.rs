//! Forecasts of the mid: the baselines and the blend.
