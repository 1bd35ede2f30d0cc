"""Estimating equations, their derivatives and the point estimate, one file a model. Private."""
