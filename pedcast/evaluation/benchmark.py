"""The benchmark: forecast a set of runs with several models, and compare."""

from pedcast.evaluation.cases import Case, case_of, score_model

__all__ = ["Case", "case_of", "score_model"]
