import pytest

from offerstream.market.amounts import cents


@pytest.mark.parametrize("whole", [0, 1, 2, 1_004, 219_715, 87_654_321, 999_999_999])
def test_every_half_cent_rounds_away_from_zero_and_just_below_does_not(whole):
    for cent in range(99):
        assert cents(float(f"{whole}.{cent:02}5")) == float(f"{whole}.{cent + 1:02}")
        assert cents(float(f"-{whole}.{cent:02}5")) == float(f"-{whole}.{cent + 1:02}")
        assert cents(float(f"{whole}.{cent:02}49")) == float(f"{whole}.{cent:02}")
