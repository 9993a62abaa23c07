"""Discrete identities: stated once, then proved symbolically and tested with Hypothesis."""
