# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrix files as they are found in the wild."""

import numpy as np
import pytest
from gnuradio import berd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from symbol_streams import hear, receive, verified

SAMPLES = {
    "aff3ct_10GBPS-ETHERNET_1723_2048.alist": (2048, 1723),
    "aff3ct_AR4JA_4096_8192.qc": (10240, 4096),
    "aff3ct_CCSDS_64_128.alist": (128, 64),
    "aff3ct_DEBUG_6_3.alist": (6, 3),
    "aff3ct_MACKAY_504_1008.alist": (1008, 504),
    "aff3ct_PEG_Reg_1008x504.alist": (1008, 504),
    "aff3ct_WIFI_540_648.alist": (648, 540),
    "aff3ct_WIMAX_288_576.alist": (576, 288),
    "aff3ct_WIMAX_480_576.alist": (576, 480),
    "commpy_wimax_960.720.a.txt": (960, 720),
    "derived_transposed_mackay_96.3.963.alist": (96, 50),
    "estevez_c2.alist": (8176, 7156),
    "gnuradio_n_0100_k_0042_gap_02.alist": (100, 42),
    "mackay_96.3.963.alist": (96, 50),
    "yairmz_N648_R56.qc": (648, 540),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_loads_as_the_right_code(shared, name):
    code = berd.code(shared / "data/parser_samples" / name)
    assert (code.n, code.k) == SAMPLES[name]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("simgunz_648_12.txt", "circulant size"), ("gnuradio_n_0100_k_0058_gen_matrix.alist", "generator")],
)
def test_an_ambiguous_sample_is_explained(shared, name, cause):
    with pytest.raises(ValueError, match=cause):
        berd.code(shared / "data/parser_samples" / name)


@pytest.mark.parametrize(
    "name", ["aff3ct_MACKAY_504_1008.alist", "aff3ct_AR4JA_4096_8192.qc", "mackay_96.3.963.alist"]
)
def test_unstructured_punctured_and_redundant_codes_are_received(shared, name):
    rng = np.random.default_rng(1)
    (scheme,) = candidates = berd.candidates("qpsk", [shared / "data/parser_samples" / name])
    bits = rng.integers(0, 2, (20000 // scheme.code.n + 2, scheme.code.k), dtype=np.uint8)
    found = verified(receive(hear(rng, scheme.transmit(bits.ravel()), 10), candidates))
    # All ones is a codeword of MacKay's short code, so its complement is as good.
    senses = [bits, 1 - bits] if scheme.code.n == 96 else [bits]
    assert found in [[np.packbits(word).tobytes() for word in sense] for sense in senses]


@settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.integers(0, 2**32),
    st.booleans(),
    st.sampled_from(" \t"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_an_alist_round_trips(tmp_path, seed, padded, space, newline, encoding):
    rng = np.random.default_rng(seed)
    matrix = rng.random((rng.integers(2, 12), rng.integers(12, 40))) < 0.3
    matrix[:, 0] = matrix[0] = True
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    weights = [list(map(len, side)) for side in sides]
    lists = [
        [*line, *[0] * (max(most) - len(line)) * padded]
        for side, most in zip(sides, weights, strict=True)
        for line in side
    ]
    lines = [["# naïve"], matrix.shape[::-1], map(max, weights), *weights, *lists]
    (path := tmp_path / f"{seed}.alist").write_bytes(
        newline.join(space.join(map(str, line)) for line in lines).encode(encoding)
    )
    np.testing.assert_array_equal(berd.code(path).matrix[1], np.nonzero(matrix)[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no matrix"),
        ("999999999 5\n", "limit"),
        ("6 3\n2 3\n1 1", "line 3"),
        ("4 2 8\n0 1 2 9\n", "line 2"),
    ],
)
def test_a_bad_matrix_names_the_place_and_the_cause(tmp_path, text, cause):
    (path := tmp_path / "bad.alist").write_text(text)
    with pytest.raises(ValueError, match=cause):
        berd.code(path)
