# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame Buffer, Hypothesis Bank and Decision Fuser, each from file sources."""

import numpy as np
import pmt
import pytest
from flowgraphs import FEW, WORD, file_source, hear, listen, payloads, run, send, tag
from gnuradio import berd, blocks, gr, pdu


def chain(top, source, **options):
    bank, fuser = berd.hypothesis_bank(**FEW, **options), berd.decision_fuser()
    top.connect(source, berd.frame_buffer(), bank)
    top.msg_connect(bank, "reports", fuser, "reports")
    return bank, fuser


def reports_of(path, samples, **options):
    top, store = gr.top_block(), blocks.message_debug()
    bank = berd.hypothesis_bank(**FEW, **options)
    top.connect(file_source(path, samples), bank)
    top.msg_connect(bank, "reports", store, "store")
    run(top)
    return [store.get_message(i) for i in range(store.num_messages())]


def fuse(reports):
    top, fuser = gr.top_block(), berd.decision_fuser()
    pdus = listen(top, fuser, "pdus")
    top.start()
    for report in reports:
        fuser._post(pmt.intern("reports"), report)
    fuser._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.wait()
    return payloads(pdus())


def test_frame_buffer_interleaves_tags_frames_and_pads_a_short_input(tmp_path):
    first, second = np.arange(20000, dtype=np.complex64), 1j * np.arange(7000, dtype=np.complex64)
    top, store, sink = gr.top_block(), berd.frame_buffer(2, 4096, 648), blocks.vector_sink_c(2)
    top.connect(blocks.vector_source_c(first, tags=[tag(12345, "note", pmt.PMT_T)]), store, sink)
    top.connect(file_source(tmp_path / "second", second), (store, 1))
    run(top)
    assert np.array_equal(np.reshape(sink.data(), (-1, 2)).T, [first, np.r_[second, np.zeros(13000)]])
    tags = sorted((t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags())
    assert tags == sorted([(12345, "note", True)] + [(648 * i, "frame", i) for i in range(31)])


def test_every_output_carries_the_same_codewords(tmp_path):
    (first, words), (second, more) = send(12), send(10, "16qam", "wifi_648_r34")
    top, sink = gr.top_block(), blocks.vector_sink_b()
    _, fuser = chain(top, file_source(tmp_path / "in", hear(np.r_[first, second], 20)), symbols=True)
    top.connect(fuser, sink)
    pdus, records, symbols, soft_bits = (
        listen(top, fuser, port) for port in ("pdus", "records", "symbols", "soft_bits")
    )
    run(top)

    words += more
    assert payloads(pdus()) == words
    assert bytes(sink.data()) == b"".join(words)
    keys = pdus()[3][0]
    assert [keys[k] for k in ("type", "sample", "modulation", "code", "verified", "ambiguous", "time")] == [
        *("codeword", 3 * WORD, "qpsk", "wifi_648_r12", True, False, None)
    ]
    assert keys["snr_db"] == pytest.approx(20.5, abs=1.5)
    assert keys["noise_power"] == pytest.approx([0.01], rel=0.4)
    assert np.sort(abs(keys["taps"]))[-3:] == pytest.approx([0.15, 0.3, 1], abs=0.05)

    starts = np.cumsum([0, *map(len, words[:-1])])
    for key in ("modulation", "code", "sample", "verified", "ambiguous", "snr_db"):
        tags = [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]
        assert tags == [(start, meta[key]) for start, (meta, _) in zip(starts, pdus(), strict=True)]

    signals = [(r["modulation"], r["code"]) for r in records() if r["type"] == "signal"]
    assert signals == [("qpsk", "wifi_648_r12"), ("16qam", "wifi_648_r34")]
    summary = records()[-1]
    assert [summary[k] for k in ("type", "modulation", "verified", "symbol_rate")] == [
        "summary",
        "qpsk",
        22,
        None,
    ]

    equalised = np.concatenate([data for _, data in symbols()])
    assert np.mean(abs(equalised[: len(first)] - first) ** 2) < 0.03
    llrs = np.concatenate([data for _, data in soft_bits()])
    assert np.packbits(llrs[:324] < 0).tobytes() == words[0]


def test_a_ruined_word_is_on_no_data_output(tmp_path):
    symbols, words = send(20)
    symbols[10 * WORD + 20 : 11 * WORD - 20] = np.random.default_rng(1).choice(symbols, WORD - 40)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    _, fuser = chain(top, file_source(tmp_path / "in", hear(symbols)), block=2 * WORD)
    top.connect(fuser, sink)
    pdus, records = listen(top, fuser, "pdus"), listen(top, fuser, "records")
    run(top)
    del words[10]
    assert payloads(pdus()) == words
    assert bytes(sink.data()) == b"".join(words)
    assert [r["sample"] for r in records() if r["type"] == "codeword" and not r["verified"]] == [10 * WORD]


def test_outputs_plug_into_the_stock_pdu_blocks(tmp_path):
    symbols, words = send(300)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    _, fuser = chain(top, file_source(tmp_path / "in", hear(symbols)))
    to_stream, to_pdus = pdu.pdu_to_tagged_stream(gr.types.byte_t), pdu.tagged_stream_to_pdu(gr.types.byte_t)
    top.msg_connect(fuser, "pdus", to_stream, "pdus")
    top.connect(to_stream, sink)
    top.connect(fuser, to_pdus)
    pdus = listen(top, to_pdus, "pdus")
    run(top)
    assert bytes(sink.data()) == b"".join(words)
    assert payloads(pdus()) == words


def test_reports_survive_serialising(tmp_path):
    symbols, words = send(8)
    reports = reports_of(tmp_path / "in", hear(symbols), symbols=True, share_samples=True)
    assert all(pmt.to_python(pmt.dict_ref(r, pmt.intern("berd_report"), pmt.PMT_F)) == 1 for r in reports)
    assert fuse([pmt.deserialize_str(pmt.serialize_str(report)) for report in reports]) == words


def damaged(value):
    """Copies of a message, each with one part replaced or resized."""
    yield pmt.intern("junk")
    if pmt.is_f64vector(value) and pmt.length(value):
        yield pmt.make_f64vector(pmt.length(value) + 1, 1.0)
    elif pmt.is_dict(value):
        for key in pmt.to_python(pmt.dict_keys(value)) if pmt.length(value) == 1 else ():
            yield pmt.dict_delete(value, pmt.intern(key))
        for i in range(pmt.length(value)):
            key, part = pmt.car(pmt.nth(i, value)), pmt.cdr(pmt.nth(i, value))
            yield from (pmt.dict_add(value, key, bad) for bad in damaged(part))
    elif pmt.is_pair(value):
        yield pmt.cons(pmt.make_f64vector(pmt.length(pmt.car(value)), 4e9), pmt.cdr(value))
        if pmt.length(pmt.cdr(value)):
            yield from (pmt.cons(pmt.car(value), bad) for bad in damaged(pmt.cdr(value)))


def test_malformed_reports_are_logged_and_dropped(tmp_path, capfd):
    symbols, words = send(8)
    reports = reports_of(tmp_path / "in", hear(symbols), symbols=True, share_samples=True)
    fullest = max(reports, key=lambda report: len(pmt.serialize_str(report)))
    newer = pmt.dict_add(fullest, pmt.intern("berd_report"), pmt.from_long(2))
    junk = [pmt.PMT_NIL, pmt.to_pmt({"a": 1}), pmt.cons(pmt.PMT_T, pmt.PMT_F), newer, *damaged(fullest)]
    assert len(junk) > 100
    assert fuse(junk + reports) == words
    log = "".join(capfd.readouterr())
    assert log.count("dropped a message on reports") == len(junk)
    assert "format version 2" in log


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: berd.frame_buffer(0), "receivers"),
        (lambda: berd.frame_buffer(1, 1 << 30), "depth"),
        (lambda: berd.hypothesis_bank(taps=1000), "taps"),
        (lambda: berd.hypothesis_bank(receivers=2, share_samples=True), "one receiver"),
        (lambda: berd.decision_fuser(banks=2, timeout=0), "timeout"),
        (lambda: berd.receiver(receivers=-1), "receivers"),
        (lambda: berd.receiver(profile="fast"), "profile"),
        (lambda: berd.receiver(sps=float("nan")), "sps"),
        (lambda: berd.receiver(symbol_rate=1e3), "sample_rate"),
        (lambda: berd.receiver(block=648, sps=2), "one sample a symbol"),
        (lambda: berd.receiver(block=10), "block"),
    ],
)
def test_impossible_parameters_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
