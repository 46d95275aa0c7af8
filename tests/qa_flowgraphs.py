# SPDX-License-Identifier: GPL-3.0-or-later
"""BERD Receiver under the scheduler: ends, restarts, reconfiguration, time and overload."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import (
    FEW,
    PATIENCE,
    WORD,
    Gate,
    Stall,
    await_end,
    file_source,
    hear,
    listen,
    payloads,
    run,
    send,
    tag,
    wait_until,
)
from gnuradio import berd, blocks, gr


def wire(*sources, **options):
    top, rx = (
        gr.top_block(),
        berd.receiver(receivers=len(sources), **{**FEW, "sps": 1, "threads": 1, **options}),
    )
    for k, source in enumerate(sources):
        top.connect(source, (rx, k))
    return top, rx


def verified(rx):
    return rx.take().summary.verified


@pytest.mark.parametrize("outputs", ["none", "bytes", "pdus", "both"])
@pytest.mark.parametrize("length", [0, 1, 200, 6 * WORD])
def test_finite_inputs_end_by_themselves(length, outputs):
    symbols, words = send(6)
    words = words[: length // WORD]
    top, rx = wire(blocks.vector_source_c(hear(symbols)[:length]))
    sink, pdus = blocks.vector_sink_b(), None
    if outputs in ("bytes", "both"):
        top.connect(rx, sink)
    if outputs in ("pdus", "both"):
        pdus = listen(top, rx, "pdus")
    run(top)
    assert rx.take().last
    assert verified(rx) == len(words)
    assert pdus is None or payloads(pdus()) == words
    assert outputs not in ("bytes", "both") or bytes(sink.data()) == b"".join(words)


def test_a_head_on_the_bytes_ends_an_endless_source(tmp_path):
    symbols, words = send(20)
    top, rx = wire(file_source(tmp_path / "in", hear(symbols), repeat=True))
    sink = blocks.vector_sink_b()
    top.connect(rx, blocks.head(1, 410), sink)
    run(top)
    assert bytes(sink.data()) == b"".join(words[:10])


@pytest.mark.parametrize("sps", [1, 3])
def test_results_do_not_depend_on_how_the_stream_is_cut(sps):
    (first, words), (second, more) = send(40), send(40, "16qam", "wifi_648_r34")
    samples = hear(np.r_[first, np.zeros(3000), second], 20, sps=sps)
    options = {**FEW, "sps": sps, "sample_rate": 1e6}
    expected = berd.Receiver(**options).decode(samples)
    assert expected.bits == b"".join(words + more)
    for most_items in (61, 100_000):
        top, rx = wire(blocks.vector_source_c(samples), collect=True, **options)
        run(top, most_items)
        results = rx.take()
        assert (results.records, results.summary) == (expected.records, expected.summary)


@pytest.mark.parametrize("combine", ["cooperative", "distributed"])
@pytest.mark.parametrize("cut", [0, 20 * WORD])
def test_one_channel_ending_early_does_not_hang_the_others(combine, cut):
    symbols, words = send(60)
    sources = [blocks.vector_source_c(hear(symbols, seed=k)[:end]) for k, end in enumerate([None, cut])]
    top, rx = wire(*sources, combine=combine)
    pdus = listen(top, rx, "pdus")
    run(top)
    assert [word for word in words if word in payloads(pdus())] == payloads(pdus())
    assert len(pdus()) >= 59
    assert payloads(pdus())[-1] == words[-1]


def test_two_receivers_share_a_process():
    top, heard = gr.top_block(), []
    for seed, modulation in enumerate(["qpsk", "16qam"]):
        symbols, words = send(30, modulation, seed=seed)
        rx = berd.receiver(**FEW, sps=1)
        top.connect(blocks.vector_source_c(hear(symbols, 18)), rx)
        heard.append((listen(top, rx, "pdus"), words))
    run(top)
    assert all(payloads(pdus()) == words for pdus, words in heard)


def test_the_longest_frame_needs_no_special_buffers():
    (mcs,) = berd.candidates("qpsk", "dvbs2_64800_r12")
    symbols, words = send(3, "bpsk", mcs.code)
    top, rx = wire(blocks.vector_source_c(hear(symbols, 6)), mods="bpsk", codes=[mcs.code])
    sink = blocks.vector_sink_b()
    top.connect(rx, sink)
    run(top)
    assert bytes(sink.data()) == b"".join(words)


def test_lock_and_unlock_lose_nothing():
    symbols, words = send(60)
    source = Gate(hear(symbols))
    top, rx = wire(source)
    sink, pdus = blocks.vector_sink_b(), listen(top, rx, "pdus")
    top.connect(rx, sink)
    top.start()
    for limit in range(5000, len(symbols), 5000):
        source.open(limit)
        wait_until(lambda limit=limit: source.sent == limit)
        time.sleep(0.2)  # unlock() discards what is still on its way to the receiver
        top.lock()
        top.unlock()
    source.open()
    await_end(top)
    assert payloads(pdus()) == words
    assert bytes(sink.data()) == b"".join(words)


def test_a_stopped_flowgraph_gives_up_what_it_holds_and_starts_again():
    (first, words), (second, more) = send(30), send(30, "16qam")
    source = Gate(np.r_[hear(first), hear(second, 18, seed=1)], limit=len(first))
    top, rx = wire(source, collect=True)
    top.start()
    before = []
    wait_until(lambda: before.append(rx.take()) or before[-1].summary.verified >= 25)
    time.sleep(0.3)
    top.stop()
    top.wait()
    last = rx.finish()
    assert last.last
    assert b"".join(results.bits for results in [*before, last]) == b"".join(words)
    source.open()
    run(top)
    assert rx.take().bits == b"".join(more)


def test_a_finished_flowgraph_runs_again():
    symbols, words = send(10)
    source = blocks.vector_source_c(hear(symbols))
    top, rx = wire(source)
    pdus = listen(top, rx, "pdus")
    run(top)
    source.rewind()
    run(top)
    assert payloads(pdus()) == words + words


@pytest.mark.parametrize("way", ["setter", "message"])
def test_candidates_change_while_running(way, capfd):
    (first, words), (second, more) = send(30), send(30, "8psk")
    source = Gate(hear(np.r_[first, second], 18), limit=len(first))
    top, rx = wire(source, mods="qpsk")
    relay = blocks.message_strobe(pmt.to_pmt({"mods": "no such"}), 10)
    if way == "message":
        top.msg_connect(relay, "strobe", rx, "candidates")
    pdus = listen(top, rx, "pdus")
    top.start()
    wait_until(lambda: verified(rx) >= 25)
    if way == "setter":
        with pytest.raises(ValueError, match="no such"):
            rx.set_candidates("no such")
        rx.set_candidates("qpsk,8psk", FEW["codes"])
    else:
        wait_until(lambda: "dropped a message on candidates" in "".join(capfd.readouterr()))
        relay.set_msg(pmt.cons(pmt.intern("mods"), pmt.intern("qpsk,8psk")))
        wait_until(lambda: rx._choice.settings.mods == "qpsk,8psk")
        relay.set_msg(pmt.PMT_NIL)
    source.open()
    wait_until(lambda: len(pdus()) == 60)
    top.stop()
    top.wait()
    assert payloads(pdus()) == words + more


@pytest.mark.parametrize("sps", [1, 4])
def test_a_radios_tags_give_times_and_count_only_real_gaps(sps):
    rate, epoch, span = 1e6, 1_700_000_000, sps * WORD
    symbols, words = send(150)
    samples = hear(symbols, sps=sps, cfo=0.01 * (sps > 1))
    cut, lost = 80 * span + span // 2, 10 * span
    tags = []
    for offset, sample in [(0, 0), (40 * span, 40 * span), (cut, cut + lost)]:
        stamp = pmt.make_tuple(pmt.from_uint64(epoch), pmt.from_double(0.25 + sample / rate))
        tags += [tag(offset, "rx_time", stamp), tag(offset, "rx_rate", pmt.from_double(rate))]
        tags += [tag(offset, "rx_freq", pmt.from_double(915e6))]
    source = blocks.vector_source_c(np.delete(samples, np.s_[cut : cut + lost]), tags=tags)
    pace = blocks.throttle(gr.sizeof_gr_complex, rate / 4)
    top, rx = wire(pace, live=True, sps=1 if sps == 1 else None)
    top.connect(source, pace)
    pdus = listen(top, rx, "pdus")
    run(top)

    assert payloads(pdus()) == words[:80] + words[91:]
    for keys, data in pdus():
        index = words.index(data.tobytes())
        assert keys["sample"] == pytest.approx(index * span - lost * (index > 80), abs=2 * sps)
        assert keys["time"] == (epoch, pytest.approx(0.25 + index * span / rate, abs=2 * sps / rate))
    summary = rx.take().summary
    assert (summary.gaps, summary.drops) == (1, 0)
    assert summary.symbol_rate == pytest.approx(rate / sps, rel=1e-4)
    assert summary.frequency_offset == pytest.approx(1e4 * (sps > 1), abs=20)


def stalled_chain(samples, **options):
    source, stall, top = Gate(samples, limit=len(samples)), Stall(), gr.top_block()
    bank, fuser = berd.hypothesis_bank(**FEW, threads=1, **options), berd.decision_fuser()
    top.connect(source, berd.frame_buffer(1, 1 << 15, options.get("block", 0)), bank)
    top.msg_connect(bank, "reports", fuser, "reports")
    top.msg_connect(fuser, "pdus", stall, "in")
    return top, source, fuser, stall, listen(top, fuser, "pdus")


def test_a_live_front_end_that_falls_behind_drops_samples_and_counts_them():
    """The source has filled the buffer by the time that the reader first takes anything."""
    symbols, words = send(4000)
    samples = hear(symbols, sps=4)
    source, top, store = Gate(samples, limit=len(samples)), gr.top_block(), berd.frame_buffer(1, 1 << 12)
    bank, fuser, stall = berd.hypothesis_bank(**FEW), berd.decision_fuser(), Stall()
    top.connect(source, berd.front_end(live=True), store, bank)
    top.msg_connect(bank, "reports", fuser, "reports")
    top.msg_connect(fuser, "pdus", stall, "in")
    pdus = listen(top, fuser, "pdus")
    top.start()
    wait_until(lambda: source.sent > 1 << 22)
    stall.released.set()
    await_end(top)
    summary, place = fuser.take(PATIENCE).summary, {word: i for i, word in enumerate(words)}
    found = [(keys["sample"], place[data.tobytes()]) for keys, data in pdus()]
    assert all(abs(sample - 4 * index * WORD) < 8 for sample, index in found)
    assert found[-1][1] == len(words) - 1
    assert (summary.drops > 0, summary.gaps) == (True, 0)
    assert abs(len(words) - len(found) - summary.dropped_samples / (4 * WORD)) <= 2 * summary.drops


def test_a_slow_reader_holds_a_file_back_and_loses_nothing():
    symbols, words = send(2000)
    top, source, _, stall, pdus = stalled_chain(hear(symbols))
    top.start()
    wait_until(lambda: len(pdus()) >= 90)
    time.sleep(1)
    assert len(pdus()) < 100
    assert source.sent < len(symbols)
    stall.released.set()
    await_end(top)
    assert payloads(pdus()) == words


@pytest.mark.parametrize("block", [0, 2 * WORD])
def test_a_live_source_is_never_stalled_and_drops_are_counted(block):
    symbols, words = send(2000)
    top, source, fuser, stall, pdus = stalled_chain(hear(symbols), live=True, block=block)
    top.start()
    wait_until(lambda: source.sent == len(symbols))
    stall.released.set()
    await_end(top)
    summary, place = fuser.take(PATIENCE).summary, {word: i for i, word in enumerate(words)}
    found = [(keys["sample"], place[data.tobytes()]) for keys, data in pdus()]
    assert all(sample == index * WORD for sample, index in found)
    assert found == sorted(set(found))
    assert found[-1][1] == len(words) - 1
    assert summary.drops > 0
    assert 0 <= len(words) - len(found) - summary.dropped_samples / WORD + 1 <= 2 * summary.drops + 1
