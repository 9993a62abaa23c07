"""Regression testing: assertions, baselines and study files."""
