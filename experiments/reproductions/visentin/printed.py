"""The figures printed in Visentin et al. (2022)."""

from typing import Any, NamedTuple


class Summary(NamedTuple):
    """A row of Table 1 or 2. Gaps and shares are in percent."""

    gap: float
    not_optimal: float
    gap_if_not_optimal: float
    heuristic_reviews: float
    exact_reviews: float


# By horizon, then by the setting that a row's instances share.
SUMMARIES: dict[int, dict[tuple[str, Any], Summary]] = {
    10: {
        ("order_cost", 20): Summary(0.0, 0.0, 0.0, 5.28, 5.29),
        ("order_cost", 40): Summary(0.0, 1.33, 0.26, 4.63, 4.65),
        ("order_cost", 80): Summary(0.01, 4.67, 0.35, 3.77, 3.8),
        ("order_cost", 160): Summary(0.03, 5.33, 0.67, 3.13, 3.21),
        ("order_cost", 320): Summary(0.1, 10.67, 1.07, 2.42, 2.56),
        ("review_cost", 20): Summary(0.22, 16.67, 0.97, 5.37, 5.59),
        ("review_cost", 40): Summary(0.03, 4.0, 0.58, 4.64, 4.69),
        ("review_cost", 80): Summary(0.0, 0.67, 0.33, 3.77, 3.77),
        ("review_cost", 160): Summary(0.0, 0.67, 0.07, 3.09, 3.09),
        ("review_cost", 320): Summary(0.0, 0.0, 0.0, 2.37, 2.37),
        ("variation", None): Summary(0.0, 0.0, 0.0, 3.65, 3.65),
        ("variation", 0.1): Summary(0.0, 0.67, 0.07, 3.68, 3.68),
        ("variation", 0.2): Summary(0.01, 1.33, 0.66, 3.81, 3.81),
        ("variation", 0.3): Summary(0.05, 7.33, 0.66, 3.95, 4.05),
        ("variation", 0.4): Summary(0.12, 12.67, 1.01, 4.14, 4.31),
        ("pattern", "STA"): Summary(0.03, 4.8, 0.73, 3.87, 3.95),
        ("pattern", "INC"): Summary(0.0, 0.0, 0.0, 4.05, 4.05),
        ("pattern", "DEC"): Summary(0.11, 9.6, 1.12, 3.47, 3.56),
        ("pattern", "LCY1"): Summary(0.02, 1.6, 1.2, 4.02, 4.07),
        ("pattern", "LCY2"): Summary(0.02, 4.0, 0.44, 3.86, 3.91),
        ("pattern", "ERR"): Summary(0.05, 6.4, 0.71, 3.8, 3.87),
        ("all", None): Summary(0.04, 4.4, 0.84, 3.85, 3.9),
    },
    20: {
        ("order_cost", 20): Summary(0.0, 0.0, 0.0, 10.47, 10.49),
        ("order_cost", 40): Summary(0.01, 3.33, 0.21, 9.21, 9.29),
        ("order_cost", 80): Summary(0.01, 5.33, 0.21, 7.45, 7.51),
        ("order_cost", 160): Summary(0.05, 7.33, 0.72, 6.15, 6.33),
        ("order_cost", 320): Summary(0.13, 13.33, 1.06, 4.71, 5.06),
        ("review_cost", 20): Summary(0.29, 21.33, 0.99, 10.65, 11.17),
        ("review_cost", 40): Summary(0.05, 6.67, 0.45, 9.24, 9.4),
        ("review_cost", 80): Summary(0.0, 1.33, 0.1, 7.41, 7.41),
        ("review_cost", 160): Summary(0.0, 0.0, 0.0, 6.07, 6.07),
        ("review_cost", 320): Summary(0.0, 0.0, 0.0, 4.62, 4.62),
        ("variation", None): Summary(0.0, 0.0, 0.0, 7.37, 7.37),
        ("variation", 0.1): Summary(0.0, 0.0, 0.0, 7.37, 7.37),
        ("variation", 0.2): Summary(0.0, 1.33, 0.14, 7.51, 7.51),
        ("variation", 0.3): Summary(0.05, 9.33, 0.56, 7.71, 7.9),
        ("variation", 0.4): Summary(0.17, 18.67, 0.98, 8.03, 8.53),
        ("pattern", "STA"): Summary(0.05, 4.8, 1.07, 7.57, 7.8),
        ("pattern", "INC"): Summary(0.01, 2.4, 0.51, 7.74, 7.77),
        ("pattern", "DEC"): Summary(0.08, 5.6, 1.36, 7.15, 7.33),
        ("pattern", "LCY1"): Summary(0.04, 4.8, 0.7, 7.98, 8.09),
        ("pattern", "LCY2"): Summary(0.04, 8.0, 0.49, 7.48, 7.6),
        ("pattern", "ERR"): Summary(0.08, 9.6, 0.78, 7.67, 7.83),
        ("all", None): Summary(0.05, 5.87, 0.81, 7.6, 7.74),
    },
}

# The mean minutes per instance of the heuristic and of the branch and bound.
MINUTES = {10: (0.28, 1.18), 20: (2.14, 681.49)}

# Table 3: the cost, and the reorder point and level by period of review.
EXAMPLE = {
    "rss_heuristic": (1845, {1: (211, 295), 4: (174, 243), 8: (25, 56)}),
    "rss": (1793, {1: (220, 324), 4: (48, 237), 5: (42, 186), 6: (64, 139), 8: (25, 56)}),
}
