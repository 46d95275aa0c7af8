# SPDX-License-Identifier: GPL-3.0-or-later
"""A CADU is what was received and corrected, whatever the link's code."""

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import berd
from gnuradio.berd.cli import berd as command_line
from symbol_streams import hear

from scenes.bits import bits_of
from scenes.link_files import stream_link
from scenes.transmitters.ccsds import randomizer
from scenes.transmitters.coding import reed_solomon
from scenes.transmitters.mapping import antipodal

SHORT_MARKER, LONG_MARKER = bytes.fromhex("1ACFFC1D"), bytes.fromhex("034776C7272895B0")


def written(folder, marker, blocks, snr_db, *flags):
    """What --cadu holds of randomised codeblocks, at an SNR that leaves errors to correct."""
    rng = np.random.default_rng(1)
    parts = [np.r_[bits_of(marker), block ^ randomizer(len(block))] for block in blocks]
    bits = np.concatenate([rng.integers(0, 2, 300), *parts, bits_of(marker)])
    hear(rng, antipodal(bits, "bpsk"), snr_db, [1]).astype(np.complex64).tofile(capture := folder / "x.cf32")
    arguments = ["decode", capture, "--sps", "1", "--cadu", out := folder / "x.cadu", *flags]
    assert CliRunner().invoke(command_line, [*map(str, arguments)]).exit_code == 0
    return out.read_bytes()


def cadus(marker, blocks):
    return b"".join(marker + np.packbits(block).tobytes() for block in blocks)


@pytest.mark.parametrize("name", ["ccsds", "mine"])
def test_a_users_reed_solomon_code_keeps_its_own_parity(tmp_path, name):
    steps = ["reed_solomon: {field: 0x187, first_root: 120, parity: 16}"]
    steps += ["scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}"]
    (link := tmp_path / f"{name}.yml").write_text(stream_link("bpsk", "uncoded", 239, "1ACFFC1D", steps))
    frames = [np.random.default_rng(seed).bytes(239) for seed in range(4)]
    blocks = [bits_of(frame + reed_solomon(frame, 0x187, 120, 16)) for frame in frames]
    assert written(tmp_path, SHORT_MARKER, blocks, 7, "--link", link) == cadus(SHORT_MARKER, blocks)


def test_c2s_have_1024_bytes_and_the_parity_that_was_sent(tmp_path):
    """Its matrix leaves two parity bits free, so no encoder could know them."""
    code = berd.code("ccsds_c2_8176_7154")
    information = np.random.default_rng(2).integers(0, 2, (4, code.k), np.uint8)
    information[:, :18], information[:, 7154:] = 0, [[0, 0], [0, 1], [1, 0], [1, 1]]
    blocks = np.pad(code.encode(information)[:, 18:], [(0, 0), (0, 2)])
    held = written(tmp_path, SHORT_MARKER, blocks, 5, "--link", "ccsds")
    assert (len(held), held) == (4 * 1024, cadus(SHORT_MARKER, blocks))


def test_ar4jas_have_its_own_marker_and_no_punctured_bits(tmp_path):
    code = berd.code("ccsds_ar4ja_k1024_r12")
    blocks = code.encode(np.random.default_rng(3).integers(0, 2, (6, code.k), np.uint8))[:, :2048]
    assert written(tmp_path, LONG_MARKER, blocks, 1) == cadus(LONG_MARKER, blocks)


def test_records_have_none_in_json():
    samples = berd.transmit([bytes(range(223))] * 3, "bpsk", "conv_k7_r12", "ccsds")
    word = berd.Receiver(sps=1).decode(samples).codewords[0]
    assert word.cadu[:227] == SHORT_MARKER + word.bits
    assert "cadu" not in word.as_dict()
