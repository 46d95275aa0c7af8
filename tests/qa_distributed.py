# SPDX-License-Identifier: GPL-3.0-or-later
"""Several receivers: one joint bank, or a bank each, in this process or behind ZeroMQ."""

import subprocess
import sys
import time

import numpy as np
import pytest
from flowgraphs import FEW, WORD, Gate, await_end, hear, listen, payloads, run, send, wait_until
from gnuradio import berd, blocks, gr, zeromq

WEAK = -2.0  # dB: hopeless for one receiver, easy for four


def array(count, receivers, snr_db):
    symbols, words = send(count)
    return [hear(symbols, snr_db, seed=k) for k in range(receivers)], words


@pytest.mark.parametrize("block", [0, 2 * WORD])
@pytest.mark.parametrize("combine", ["cooperative", "distributed"])
def test_receivers_decode_together_what_none_does_alone(combine, block):
    rows, words = array(8 if block else 40, 4, WEAK)
    options = {**FEW, "sps": 1, "block": block, "taps": 6}
    assert berd.Receiver(**options).decode(rows[0]).summary.verified == 0
    rows.append(np.zeros_like(rows[0]))  # a dead one does no harm

    options |= {"receivers": len(rows), "combine": combine}
    results = berd.Receiver(**options).decode(rows)
    assert results.bits == b"".join(words)
    assert results.codewords[0].taps.shape[0] == len(rows)

    top, rx = gr.top_block(), berd.receiver(**options)
    for k, row in enumerate(rows):
        top.connect(blocks.vector_source_c(row), (rx, k))
    pdus = listen(top, rx, "pdus")
    run(top)
    assert payloads(pdus()) == words
    assert rx.take().summary.code == "wifi_648_r12"


def banks_into(top, fuser, sources, **options):
    for k, source in enumerate(sources):
        bank = berd.hypothesis_bank(**FEW, threads=1, **options)
        top.connect(source, bank)
        top.msg_connect(bank, "reports", fuser, f"reports{k}")


def test_no_timeout_runs_out_on_files_in_one_process():
    rows, words = array(800, 2, 3.0)
    early, late = Gate(rows[0], limit=len(rows[0])), Gate(rows[1])
    top, fuser = gr.top_block(), berd.decision_fuser(banks=2, timeout=0.05, **FEW)
    banks_into(top, fuser, [early, late], share_samples=True)
    pdus = listen(top, fuser, "pdus")
    top.start()
    wait_until(lambda: early.sent > 100_000)
    time.sleep(0.5)
    assert not pdus()
    late.open()
    await_end(top)
    assert payloads(pdus()) == words
    assert all(keys["noise_power"].min() > 0.3 for keys, _ in pdus())


def test_banks_that_keep_their_samples_are_named_as_the_fault(capfd):
    top, fuser = gr.top_block(), berd.decision_fuser(banks=2, **FEW)
    banks_into(top, fuser, [blocks.vector_source_c(row) for row in array(4, 2, 15.0)[0]])
    run(top)
    assert "must share its samples" in "".join(capfd.readouterr())


HOST = """
import sys, time
import numpy as np
from flowgraphs import FEW, Gate
from gnuradio import berd, gr, zeromq

path, address, block = sys.argv[1:]
top, source = gr.top_block(), Gate(np.load(path))
bank = berd.hypothesis_bank(**FEW, threads=1, share_samples=True, block=int(block))
top.connect(source, bank)
top.msg_connect(bank, "reports", zeromq.push_msg_sink(address, 100, False), "in")
top.start()
print("ready", flush=True)
for line in sys.stdin:
    source.open(int(line))
top.stop()
top.wait()
"""


@pytest.fixture
def start_host(tmp_path, request):
    hosts = []

    def start(samples, address, block):
        np.save(path := tmp_path / f"{len(hosts)}.npy", samples)
        command = [sys.executable, "-c", HOST, path, address, str(block)]
        pipe = subprocess.PIPE
        hosts.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=request.path.parent))
        while (line := hosts[-1].stdout.readline()) != "ready\n":
            assert line, "the host died"
        return hosts[-1]

    yield start
    for host in hosts:
        host.kill()
        host.communicate()


@pytest.mark.parametrize("block", [0, 2 * WORD])
def test_a_host_is_killed_and_rejoins(start_host, block):
    rows, words = array(300, 2, 12.0)
    top, fuser = gr.top_block(), berd.decision_fuser(banks=2, timeout=2.0, block=block, **FEW)
    sources = [zeromq.pull_msg_source("tcp://127.0.0.1:*", 100, True) for _ in rows]
    for k, source in enumerate(sources):
        top.msg_connect(source, "out", fuser, f"reports{k}")
    pdus = listen(top, fuser, "pdus")

    def play(*ends):
        for host, end in zip(hosts, ends, strict=False):
            print(end * WORD, file=host.stdin, flush=True)

    def heard_by(index):
        wait_until(lambda: words[index] in payloads(pdus()))
        (keys,) = [keys for keys, data in pdus() if data.tobytes() == words[index]]
        return list(abs(keys["taps"]).reshape(2, -1).max(axis=1) > 0.3)

    top.start()
    try:
        hosts = [
            start_host(row, source.last_endpoint(), block) for row, source in zip(rows, sources, strict=True)
        ]
        play(80, 80)
        assert heard_by(40) == [True, True]
        hosts[1].kill()
        play(160)
        assert heard_by(120) == [True, False]
        hosts[1] = start_host(rows[1] if block else rows[1][160 * WORD :], sources[1].last_endpoint(), block)
        play(160, 170 if block else 10)
        time.sleep(0.5)
        play(300, 300)
        assert heard_by(299) == [True, True]
    finally:
        top.stop()
        top.wait()
    found = payloads(pdus())
    assert found == [word for word in words if word in found]
    assert len(found) >= 296


def test_the_last_word_does_not_wait_for_a_bank_that_never_came():
    (row,), words = array(30, 1, 12.0)
    top, fuser = gr.top_block(), berd.decision_fuser(banks=2, timeout=0.2, **FEW)
    banks_into(top, fuser, [blocks.vector_source_c(row)], share_samples=True)
    top.msg_connect(zeromq.pull_msg_source("tcp://127.0.0.1:*", 100, True), "out", fuser, "reports1")
    pdus = listen(top, fuser, "pdus")
    top.start()
    try:
        wait_until(lambda: len(pdus()) == len(words))
    finally:
        top.stop()
        top.wait()
    assert payloads(pdus()) == words
