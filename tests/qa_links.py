# SPDX-License-Identifier: GPL-3.0-or-later
"""Link files, against other people's transmitters and captures."""

import json
import subprocess

import dvbs2
import numpy as np
import pmt
import pytest
from flowgraphs import file_source, listen, run, verified
from gnuradio import berd, blocks, gr
from symbol_streams import hear, noise

BERD = ["berd"]


@pytest.fixture(scope="module")
def dvbs2_receiver():
    return berd.Receiver(link="dvbs2", sps=1)


def bit_rows(path):
    lines = [line for line in path.read_text().split("\n") if line and not line.startswith("#")]
    return [np.array(list("".join(line.split())), np.uint8) for line in lines]


def packed(rows):
    return [np.packbits(row).tobytes() for row in rows]


def assert_every_whole_word(found, sent, first_whole):
    """The word that the cut ran through may come out as well."""
    assert found in (sent[first_whole:], sent[max(first_whole - 1, 0) :])


@pytest.mark.parametrize(
    ("modulation", "code", "pilots", "gold_code"),
    [
        ("qpsk", "dvbs2_64800_r14", True, 0),
        ("8psk", "dvbs2_16200_r35", False, 77),
        ("8psk", "dvbs2_64800_r910", True, 0),
        ("16apsk", "dvbs2_16200_r89", True, 262141),
        ("32apsk", "dvbs2_64800_r45", False, 0),
    ],
)
def test_the_dvbs2_transmitter_equals_gnu_radios(modulation, code, pilots, gold_code):
    sent = dvbs2.transmit(modulation, code, 2, pilots, gold_code)
    ours = berd.transmit(sent.words, modulation, code, "dvbs2", pilots=pilots, gold_code=gold_code)
    np.testing.assert_allclose(ours, sent.symbols, atol=0.04)


@pytest.mark.parametrize(
    ("name", "snr_db"), [("qpsk_r12", 4), ("8psk_r35", 9), ("16apsk_r23", 13), ("32apsk_r34", 17)]
)
def test_outside_dvbs2_captures(shared, dvbs2_receiver, name, snr_db):
    stem, rng = shared / f"data/captures/dvbs2_grdtv/short_{name}", np.random.default_rng(snr_db)
    symbols = np.fromfile(f"{stem}.plframe.cf32", np.complex64)
    modulation, rate = name.split("_")
    code, cut = berd.code(f"dvbs2_16200_{rate}"), rng.integers(1, len(symbols) // 16)
    results = dvbs2_receiver.decode(hear(rng, symbols, snr_db)[cut:])
    sent = packed(row[: code.k] for row in bit_rows(stem.with_suffix(".codewords.txt")))
    assert_every_whole_word(verified(results), sent, 1)
    assert (results.summary.modulation, results.summary.code) == (modulation, code.name)


@pytest.mark.parametrize(("name", "code"), [("mcs5", "wigig_672_r1316"), ("mcs7", "wigig_672_r58")])
@pytest.mark.parametrize("cut", [0, 777])
def test_outside_wigig_captures(shared, name, code, cut):
    folder = shared / "data/captures/wigig_dmg"
    samples = hear(np.random.default_rng(cut), np.fromfile(folder / f"{name}_payload.cf32", np.complex64), 11)
    coded = np.concatenate(bit_rows(folder / f"{name}_coded_bits.txt"))
    sent = packed(coded[: len(coded) // 672 * 672].reshape(-1, 672)[:, : berd.code(code).k])
    found = verified(berd.Receiver(link="wigig", sps=1).decode(samples[cut:]))
    assert_every_whole_word(found, sent, 0 if cut == 0 else 1 if name == "mcs5" else 2)


@pytest.mark.parametrize("headers", ["sound", "ruined"])
def test_an_mcs_that_changes_frame_by_frame(dvbs2_receiver, headers):
    rng, parts, sent = np.random.default_rng(1), [], []
    plan = [("qpsk", "r12", False), ("16apsk", "r34", True), ("8psk", "r23", False), ("qpsk", "r89", True)]
    for modulation, rate, pilots in plan * 2:
        frame = dvbs2.transmit(modulation, f"dvbs2_16200_{rate}", 1, pilots, seed=len(sent))
        if headers == "ruined":
            frame.symbols[:90] = noise(rng, 90)
        parts += [frame.symbols, *[berd.links.load_link("dvbs2").idle_frame()] * (rate == "r23")]
        sent += packed(frame.words)
    assert verified(dvbs2_receiver.decode(hear(rng, np.concatenate(parts), 15).conj())) == sent


@pytest.mark.parametrize(
    ("modulation", "code", "snr_db"),
    [
        ("bpsk", "ccsds_ar4ja_k1024_r12", 0),
        ("qpsk", "ccsds_ar4ja_k4096_r45", 7),
        ("qpsk", "ccsds_c2_8176_7154", 8),
    ],
)
def test_ccsds(modulation, code, snr_db):
    rng = np.random.default_rng(2)
    (scheme,) = berd.candidates(modulation, code, "ccsds")
    bits = rng.integers(0, 2, (8, scheme.payload_bits), dtype=np.uint8)
    bits[4] = 0  # the randomiser makes this a word like any other
    results = berd.Receiver(link="ccsds", sps=1).decode(
        hear(rng, scheme.transmit(bits.ravel()), snr_db)[500:]
    )
    assert_every_whole_word(verified(results), packed(bits), 1)
    assert not any(word.ambiguous for word in results.codewords)


@pytest.mark.parametrize("code", ["ccsds_ar4ja_k1024_r12", "ccsds_ar4ja_k4096_r45"])
def test_words_of_zeros_come_out_under_their_own_code(code):
    """Part of such a word is a word of every shorter code."""
    (scheme,) = berd.candidates("qpsk", code, "ccsds")
    symbols = scheme.transmit(np.zeros(6 * scheme.payload_bits, np.uint8))
    results = berd.Receiver(link="ccsds", sps=1).decode(hear(np.random.default_rng(3), symbols, 9))
    assert verified(results) == [bytes(scheme.payload_bits // 8)] * 6


@pytest.mark.parametrize(("length", "start"), [(8, "ff480ec09a"), (17, "1c71b91ba9")])
def test_the_ccsds_marker_and_randomiser_are_the_standards(length, start):
    """With a payload of zeros, the codeword on the air is the randomiser's sequence."""
    symbols = berd.transmit(np.zeros(7136, int), "bpsk", "ccsds_c2_8176_7154", "ccsds", randomizer=length)
    assert np.packbits(symbols.real < 0)[:9].tobytes().hex() == "1acffc1d" + start
    assert len(symbols) == 32 + 8160


def test_gnu_radios_dvbs2_transmitter_to_a_transport_stream(tmp_path):
    sent = dvbs2.transmit("8psk", "dvbs2_16200_r23", 12, pilots=True)
    samples = dvbs2.over_the_air(sent.symbols, 12, (0, 0.3j, -0.15))[3000:]
    top, receiver, unwrap = (
        gr.top_block(),
        berd.receiver(link="dvbs2"),
        berd.dvbs2_transport_stream(streams=True),
    )
    top.connect(
        file_source(tmp_path / "capture.cf32", samples), receiver, unwrap, sink := blocks.vector_sink_b()
    )
    frames = listen(top, unwrap, "bbframes")
    run(top)
    field = (sent.bbframes.shape[1] - 80) // 8
    first, last = -(-field // 188), (12 * field - 1) // 188  # a packet's checksum comes with the next
    stream = bytes(sink.data())
    assert stream in (sent.stream[188 * first : 188 * end] for end in (last, last + 1))
    assert [data.tobytes() for _, data in frames()][:10] == packed(sent.bbframes[1:11])
    command = [*BERD, "decode", tmp_path / "capture.cf32", "--link", "dvbs2", "--transport-stream", "-"]
    assert subprocess.run(command, capture_output=True, check=True).stdout == stream


LINK = """\
version: 1
about: a sync word, an interleaver and a scrambler
modulations: [qpsk, 8psk]
codes: wimax_576_*
codeword:
  interleaver: {columns: [0, 1, 2, 3]}
  scrambler: {polynomial: [7, 4, 0], start: 1011101}
frame:
  header: {bits: 0xF35A9C21, modulation: bpsk}
"""


def test_a_users_link_through_the_command_line(tmp_path):
    (link := tmp_path / "mine.yml").write_text(LINK)
    data = np.random.default_rng(3).bytes(48 * 40)
    flags = ["--link", link, "--mod", "8psk", "--code", "wimax_576_r23a", "--sps", "3.7", "--snr", "12"]
    sent = subprocess.run(
        [*BERD, "transmit", "-", "-i", "-", *flags], input=data, capture_output=True, check=True
    )
    command = [*BERD, "decode", "-", "--link", link, "-o", "-"]
    assert subprocess.run(command, input=sent.stdout, capture_output=True, check=True).stdout == data


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("interleaver", "interlever", "interlever"),
        ("[0, 1, 2, 3]", "[0, 1, 1, 3]", "columns"),
        ("1011101", "101", "start"),
        ("version: 1", "version: 5", "version"),
        ("modulation: bpsk", "modulation: !!python/object/apply:os.getcwd []", "line 9: YAML tags"),
        ("wimax_576_*", "[" * 100, "mine.yml"),
    ],
)
def test_a_fault_in_a_link_names_its_key(tmp_path, old, new, cause):
    (link := tmp_path / "mine.yml").write_text(LINK.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        berd.candidates(link=link)


@pytest.mark.parametrize("sps", [1, 2.5])
def test_the_transmitter_block(tmp_path, sps):
    data = np.random.default_rng(4).integers(0, 256, 54 * 41, dtype=np.uint8)
    data.tofile(tmp_path / "data")
    top, transmitter = gr.top_block(), berd.transmitter(sps=sps)
    transmitter.set_mcs("16qam", "wifi_648_r23")
    transmitter._framer.handle(pmt.intern("nonsense"))
    top.connect(blocks.file_source(1, str(tmp_path / "data")), transmitter, sink := blocks.vector_sink_c())
    run(top)
    results = berd.Receiver(sps=sps).decode(np.array(sink.data()))
    assert results.bits == data.tobytes()
    assert results.summary.modulation == "16qam"


def test_berd_list():
    rows = [json.loads(line) for line in subprocess.check_output([*BERD, "list", "--json"]).splitlines()]
    links = {row["name"] for row in rows if row["type"] == "link"}
    assert links == {
        "plain",
        "dvbs2",
        "dvbs",
        "wigig",
        "ccsds",
        "ax25",
        "ao40",
        "ax100",
        "u482c",
        "cc11xx",
        "gnuradio",
    }
    assert sum(row["name"].startswith("dvbs2_") for row in rows) == 21
