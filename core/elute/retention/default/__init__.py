"""The default model: volatility from networks, corrected by a Gaussian process. See docs/methods/retention.md."""
