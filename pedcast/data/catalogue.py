"""Keeps an import of the first release working. The code is in `pedcast.data.datasets`."""

from pedcast.data.datasets.catalogue import find_runs

__all__ = ["find_runs"]
