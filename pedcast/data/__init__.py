"""Recordings, their file formats and the catalogue of known runs."""
