# SPDX-License-Identifier: GPL-3.0-or-later
"""Quick points of benchmarks/sensitivity.py, whose blocks and scores come from scenes/."""

import pytest
import sensitivity
from scipy import stats

LINES = {line.name: line for line in sensitivity.LINES}
BLOCKS = 40


@pytest.mark.parametrize(
    "name",
    [
        "turbo/k5/qpsk-r12",
        "turbo/k5/16qam-r56",
        "turbo/k1/8psk-r23",
        "turbo-rayleigh/k1/qpsk-r12",
        "paper-near/k5/8psk-r23",
        "paper/k5/qpsk-r12",
        "paper/k5/16qam-r12",
        "turbo-distributed/k5/16qam-r23",
    ],
)
def test_block_errors_are_within_the_target(name):
    result = sensitivity.measure(LINES[name], BLOCKS, seed=7)
    assert result["wrong"] == 0
    # A receiver that just meets its target stays within this in 19 runs of 20.
    assert round(result["block_error_rate"] * BLOCKS) <= stats.binom.ppf(
        0.95, BLOCKS, LINES[name].most_errors
    )


def test_thirty_fitted_taps_do_not_carry_a_weak_word():
    """In block 168 the decoder ends on a wrong word, whose LLRs alone give it 26 nats."""
    assert sensitivity.measure(LINES["turbo/k5/qpsk-r12"], 300, seed=9801)["wrong"] == 0


def test_a_likelier_neighbour_is_found_although_it_differs_in_a_strong_bit():
    """In block 15 the decoder ends on a word that is 11 bits from the one sent."""
    assert sensitivity.measure(LINES["turbo/k5/qpsk-r56"], 300, seed=9201)["wrong"] == 0
