"""Counting, unsupervised passes, weight tuning and calibration."""
