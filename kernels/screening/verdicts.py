"""Why a value is left out. Recordings store these numbers, so they never change."""

ACCEPTED = 0
INVALID = 1  # Missing, infinite, or an interval of zero or less.
OUT_OF_RANGE = 2
MISSED = 3  # About two or more usual intervals: a beat was not seen.
EXTRA = 4  # One of two pieces that add up to a usual interval.
ECTOPIC = 5  # Before or after a beat that is premature or oddly shaped.
PAUSE = 6  # Far too long, yet too short to hide a beat.
OUTLIER = 7
LABELLED = 8  # The source's own labels say that a beat is not normal.
EDITED = 9
PACED = 10
DOUBTFUL = 11  # Before or after an event that may be an artefact.
CUT_TOP = 12

# What is known of a beat before screening, as bits. Those of `findings.TRAITS` lie above these.
GAP_BEFORE = 1
FIRST = 2  # No interval ends here.
ODD_SHAPE = 4
LABELLED_ABNORMAL = 8  # Of the interval that ends here.
REJECTED_BY_EDIT = 16
ACCEPTED_BY_EDIT = 32

# Time that values cover is counted in these: sums of whole numbers do not depend on their start.
TICKS_A_SECOND = 1e6
