"""What Liang, Chen, Lee and Xie report for the benchmark's test runs (arXiv 2504.03758)."""

CAVEAT = (
    "Rows marked 'paper' are from Liang et al., arXiv 2504.03758. The comparison is approximate: the "
    "paper shows its areas only in a figure, and does not say whether its ADE is aligned in time."
)

# By geometry and model: ADE (m), FDE (m) and TTE (s).
PUBLISHED = {
    "bottleneck": {"IVID": (0.13, 0.19, 1.78), "social force": (1.17, 0.19, 5.37)},
    "corridor": {"IVID": (0.09, 0.20, 0.46), "VID": (0.10, 0.25, 0.47), "social force": (0.16, 0.25, 1.04)},
    "corner": {"IVID": (0.21, 0.39, 1.33), "VID": (0.24, 0.49, 1.08), "social force": (0.26, 0.42, 1.97)},
    "tjunction": {"IVID": (0.19, 0.32, 1.95), "VID": (0.17, 0.29, 1.23), "social force": (0.22, 0.33, 3.06)},
}
