"""CASA calibration tables."""
