import pytest
from scipy import stats

from firmtwin import InputError
from firmtwin.core.statistics import mean_interval


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e15])
def test_the_interval_is_students(level, scale):
    values = [scale * value for value in (1, 2, 4, -3, 9)]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(level)
    assert mean_interval(values, level) == pytest.approx((2.6 * scale, low, high), abs=0, rel=1e-9)


@pytest.mark.parametrize("count", [1, 3])
def test_without_spread_both_ends_are_the_value(count):
    assert mean_interval([0.1] * count) == (0.1, 0.1, 0.1)


@pytest.mark.parametrize("arguments", [([],), ([1, float("nan")],), ([1, 2], 1), ([1, 2], 95)])
def test_what_has_no_interval_is_refused(arguments):
    with pytest.raises(InputError):
        mean_interval(*arguments)
