# SPDX-License-Identifier: GPL-3.0-or-later
"""Every key of a link file acts, or is named as one that does not."""

import logging

import numpy as np
import pytest
from gnuradio import berd
from gnuradio.berd.links import link_files, load_link

STREAM = "stream: {bytes: 40, steps: [crc: {width: 32, polynomial: 0x04C11DB7}], marker: {bits: 0x930B51DE}}"
CODEWORD = "codeword: {scrambler: {polynomial: [7, 4, 0], start: 1011101}}"
FRAME = "frame: {header: {bits: 0xF35A9C21}}"
BCH = "{field: 0x409, errors: 2}"


def link_of(folder, codes, *sections):
    (link := folder / "mine.yml").write_text(
        "\n".join([f"version: 3\nmodulations: qpsk\ncodes: {codes}", *sections])
    )
    return link


@pytest.mark.parametrize(
    ("codes", "sections", "key"),
    [
        ("[wifi_648_r12, conv_k7_r12]", [FRAME], "frame"),
        ("wifi_648_r12", ["stream: {outputs: {invert: 01}}"], "stream.outputs"),
        ("uncoded", [STREAM, FRAME], "frame"),
        ("conv_k7_r12", [STREAM, "frame: {rotation: 45}"], "frame.rotation"),
        ("conv_k7_r12", [STREAM, "frame: {words: 4}"], "frame"),
        ("conv_k7_r12", [STREAM, CODEWORD], "codeword"),
        ("uncoded", [STREAM, "idle: {symbols: {bits: 0x00}}"], "idle"),
        ("uncoded", ["stream: {outputs: {invert: 01}}"], "stream.outputs"),
        ("wifi_648_r12", [f"codeword: {{bch: [{BCH}, {BCH}]}}"], "codeword.bch"),
        ("uncoded", [STREAM, "options: {a: {choices: [0, 1], found: yes}}"], "options.a.found"),
        ("wifi_648_r12", [FRAME, "options: {a: {choices: [0, 1], default: 0, found: yes}}"], "options.a"),
    ],
)
def test_a_key_that_would_be_skipped_is_refused_by_receiver_and_transmitter(tmp_path, codes, sections, key):
    link, cause = link_of(tmp_path, codes, *sections), rf"mine.yml, line \d: {key}: "
    with pytest.raises(ValueError, match=cause):
        berd.Receiver(link=link)
    with pytest.raises(ValueError, match=cause):
        berd.transmit(np.zeros(3240), "qpsk", codes.strip("[]").split()[-1], link)


def test_a_code_that_is_given_for_a_link_must_suit_its_sections(tmp_path):
    with pytest.raises(ValueError, match=r"frame: .* would not act on conv_k7_r12"):
        berd.Receiver(link=link_of(tmp_path, "wifi_648_r12", FRAME), codes="conv_k7_r12")
    both = link_of(tmp_path, "[wifi_648_r12, conv_k7_r12]", FRAME, STREAM)
    assert {one.code.name for one in berd.candidates(link=both)} == {"wifi_648_r12", "conv_k7_r12"}


def test_a_name_that_nothing_uses_gets_a_warning(tmp_path, caplog):
    text = "version: 1\noptions: {spare: {choices: [0]}}\nvariables: {word: 0xF35A9C21, kept: &kept 0x0F}\n"
    text += "candidates: [{modulations: qpsk, codes: wifi_648_r12, with: {wrod: 0x12}, needs_header: yes}]\n"
    (link := tmp_path / "mine.yml").write_text(
        text + "frame: {header: {bits: $word}, trailer: {bits: *kept}}"
    )
    with caplog.at_level(logging.WARNING, "gnuradio.berd"):
        berd.candidates(link=link)
    keys = [line.split(": ")[1] for line in caplog.messages]
    assert keys == ["options.spare", "candidates[0].with.wrod", "candidates[0].needs_header"]


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        (["constellations: {qpsq: {like: qpsk, degrees: 45}}"], "constellations.qpsq"),
        (["options: {r: {choices: [0, 1]}}", "frame: {header: {when: {r: 5}, bits: 0x0F}}"], "when.r"),
        (["frame: {pilots: {every: 400, symbols: {bits: 0x0F}}}"], "frame.pilots"),
    ],
)
def test_so_does_a_key_that_can_never_apply(tmp_path, caplog, sections, key):
    with caplog.at_level(logging.WARNING, "gnuradio.berd"):
        berd.candidates(link=link_of(tmp_path, "wifi_648_r12", *sections))
    assert [line.split(": ")[1] for line in caplog.messages] == [key]


def test_the_built_in_links_get_none(caplog):
    with caplog.at_level(logging.WARNING, "gnuradio.berd"):
        for name in link_files():
            load_link(name).check()
    assert not caplog.messages


def test_under_auto_an_option_goes_to_the_links_that_take_its_value():
    sent = [b"\x40\x05" + bytes([count]).ljust(1098, b"\0") for count in range(1, 4)]
    samples = berd.transmit(sent, "qpsk", "conv_k7_r12", "ccsds", depth=5, bytes=1100)
    results = berd.Receiver(sps=1, link_options={"bytes": 1100}).decode(samples)
    assert [word.bits for word in results.codewords if word.verified] == sent
    with pytest.raises(ValueError, match="gnuradio option bytes is 0 to 4091"):
        berd.Receiver(link_options={"bytes": 5000})
