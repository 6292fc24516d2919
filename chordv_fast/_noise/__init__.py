"""Estimates of the noise in an FID."""
