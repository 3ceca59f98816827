"""Shares and their intervals stay between 0 and 1, however large their errors are."""

import numpy as np
import pytest

from culturesweep.analysis.data.number_formats import percent, percent_interval


@pytest.mark.parametrize(
    ("share", "error", "text"),
    [
        (0.312, 0.014, "31.2 ± 1.4%"),
        (0.02, 0.05, "2.0% (SE 5.0%)"),
        (0.98, 0.05, "98.0% (SE 5.0%)"),
        (0.312, np.nan, "31%"),
    ],
)
def test_a_printed_share_implies_no_impossible_value(share, error, text):
    assert percent(share, error) == text


def test_an_interval_is_cut_at_both_ends_and_absent_without_an_error():
    found = percent_interval(np.array([0.1, 0.5, 0.9, 0.5]), np.array([0.1, 0.1, 0.1, np.nan]))
    np.testing.assert_allclose(found, [[0, 30.4, 70.4, np.nan], [29.6, 69.6, 100, np.nan]])
