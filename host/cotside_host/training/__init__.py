"""Fits the seizure classifiers from labelled recordings."""
