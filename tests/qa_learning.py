# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd learn` and `berd.learn`, on links that the scenes' own transmitters make."""

import signal
import subprocess
from pathlib import Path

import learning
import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd
from gnuradio.berd.learning import gf2

from scenes import patience
from scenes.bits import bits_of
from scenes.channels import on_air
from scenes.groups.learn import telemetry, unlisted_frames
from scenes.transmitters.ax25 import ax25_frame
from scenes.transmitters.ccsds import ccsds
from scenes.transmitters.coding import crc, crc32, reed_solomon, shift_register
from scenes.transmitters.mapping import antipodal


def command(*arguments):
    return patience.run(["berd", *map(str, arguments)], capture_output=True, text=True)


def found(learned, part):
    return [one.value for one in learned.findings if one.part == part]


def capture(rng, bodies, marker="5C7E19A3", snr=14):
    data = rng.bytes(40) + b"".join(
        bytes.fromhex(marker) + body + rng.bytes(rng.integers(9, 30)) for body in bodies
    )
    return on_air(rng, antipodal(bits_of(data), "bpsk"), snr)


def read_with(learned, folder, samples):
    return verified(berd.Receiver(link=learned.save(folder / "link.yml")[0]).decode(samples))


@pytest.mark.parametrize(
    "scene",
    [
        "unlisted_frames:width=16,count=12",
        "unlisted_frames:width=0,coded=True,snr=3",
        "unlisted_ldpc",
        "unlisted_recording",
        "unlisted_recording:name=lucky_7.wav",
        "unlisted_recording:name=reaktor_hello_world.wav",
    ],
)
def test_scene(check_scene, scene):
    check_scene(scene, 1)


UNSCRAMBLED = pytest.param(1048, marks=pytest.mark.xfail(reason="its runs of zeros hide the symbol rate"))


@pytest.mark.parametrize("seed", [2, 3, 4, 11, 17, 25, 28, 76, 1031, UNSCRAMBLED])
def test_random_links(seed):
    """With the differential coding left in, half the frames of seeds 3 and 76 pass a CRC with wrong bytes."""
    assert learning.random_link(seed)[0]


@pytest.mark.parametrize("seed", range(1, 5))
def test_random_bits_yield_no_check(seed):
    assert not learning.finds_a_check(seed)


def test_a_reflected_crc_is_named_from_the_catalogue(tmp_path):
    rng = np.random.default_rng(1)
    sent = [rng.bytes(50) for _ in range(3)]
    learned = berd.learn(samples := capture(rng, [one + crc32(one) for one in sent]))
    assert found(learned, "check") == ["crc: {name: crc-32/iso-hdlc}"]
    assert read_with(learned, tmp_path, samples) == sent


def test_captures_that_are_too_few_alone_are_enough_together(tmp_path):
    rng = np.random.default_rng(2)
    sent = [telemetry(rng, number, 80) for number in range(8)]
    captures = [
        capture(rng, [one + crc(one, 24, 0x5D6DCB, 7) for one in sent[at : at + 2]]) for at in range(0, 8, 2)
    ]
    assert not berd.learn(captures[0]).link
    assert read_with(berd.learn(captures), tmp_path, captures[3]) == sent[6:]


def test_one_frame_is_enough_where_its_parts_are_known():
    rng = np.random.default_rng(3)
    symbols, _ = ccsds(rng, "bpsk", 1, 200, depth=2, inner=False)
    (check,) = found(berd.learn(on_air(rng, symbols, 12)), "check")
    assert "field: 0x187, parity: 32, first_root: 112, root_step: 11, depth: 2, basis" in check


def test_random_payloads_under_an_unknown_scrambler_get_a_constant(tmp_path):
    rng = np.random.default_rng(4)
    mask = np.packbits(shift_register((20, 17), [1] * 20, 8 * 76))
    words = [
        np.frombuffer(one + reed_solomon(one, 0x12B, 1, 16), np.uint8) ^ mask
        for one in (rng.bytes(60) for _ in range(8))
    ]
    learned = berd.learn(samples := capture(rng, [word.tobytes() for word in words]))
    (scrambler,) = [one for one in learned.findings if one.part == "scrambler"]
    frames = np.array([list(one) for one in read_with(learned, tmp_path, samples)])
    assert "a guess" in scrambler.sureness
    assert np.array_equal(frames ^ frames[0], (np.array(words) ^ words[0])[:, :60])


def test_hdlc_is_found_with_its_line_codes():
    rng = np.random.default_rng(5)
    symbols = berd.transmit([ax25_frame(rng) for _ in range(8)], "bpsk", "uncoded", "ax25", g3ruh=1)
    learned = berd.learn(on_air(rng, symbols, 14))
    assert found(learned, "line") == ["differential: nrz-s", "scrambler: {delays: [12, 17]}"]


def test_a_wifi_code_is_learned_check_for_check_with_its_header(tmp_path):
    header = "frame: {header: {bits: 0xF35A9C21}}"
    rng, code = np.random.default_rng(6), berd.code("wifi_648_r34")
    (true := tmp_path / "true.yml").write_text(f"version: 1\nmodulations: qpsk\ncodes: {code.name}\n{header}")
    bits = rng.integers(0, 2, (1500, code.k), np.uint8)
    samples = on_air(rng, berd.transmit(bits, "qpsk", code.name, true)[100:].conj(), 13, 2)
    learned = berd.learn(samples, known_codes=False)
    own = berd.code(learned.save(tmp_path / "link.yml")[1])

    def checks(one):
        starts, columns = one.matrix
        return {tuple(row) for row in np.split(columns, starts[1:-1])}

    assert checks(own) == checks(code)
    assert found(learned, "sync word") == ["0xF35A9C21"]
    assert np.packbits(bits[5]).tobytes() in read_with(learned, tmp_path, samples[:20000])


def test_no_check_is_left_out_where_words_have_errors():
    """Two bits that lack a check between them are mended wrongly, and hide it."""
    rng = np.random.default_rng(1)
    symbols = berd.transmit(rng.integers(0, 2, (3000, 324), np.uint8), "qpsk", "wifi_648_r12")
    (check,) = found(berd.learn(on_air(rng, symbols[37:], 10, 2), known_codes=False), "check")
    assert check.startswith("(648, 324), with 7 to 8 bits")


def test_a_known_block_code_needs_few_words():
    rng = np.random.default_rng(7)
    samples = on_air(rng, berd.transmit(rng.integers(0, 2, 288 * 12), "qpsk", "wimax_576_r12"), 8)
    assert found(berd.learn(samples), "check") == ["wimax_576_r12"]


def test_by701_is_learned_with_no_known_code(shared, tmp_path):
    recording, link = shared / "data/captures/satellites/by701.wav", tmp_path / "by 701.yml"
    assert command("learn", recording, "--no-known-codes", "-o", link).returncode == 0
    assert link.with_suffix(".conv").read_text() == "polynomials 171 133\n"
    assert "27 of 27" in command("decode", recording, "--link", link).stdout


def test_with_no_check_it_tells_what_it_found(tmp_path):
    rng = np.random.default_rng(8)
    data = b"".join(
        bytes.fromhex("5C7E19A3") + telemetry(rng, number, 60) + rng.bytes(2) for number in range(30)
    )
    on_air(rng, antipodal(bits_of(data), "bpsk"), 14).astype("c8").tofile(path := tmp_path / "<b>.cf32")
    done = command("learn", path, "-o", tmp_path / "link.yml", "--report", page := tmp_path / "page.html")
    assert (done.returncode, (tmp_path / "link.yml").exists()) == (1, False)
    for told in (
        "sync word: 0x5C7E19A3",
        "period: 528 bits",
        "counter bytes: 3",
        "constant bytes: 0 to 2, 30 to 59",
    ):
        assert told in done.stdout
    assert page.read_text().count("<img") == 2
    assert "<b>" not in page.read_text()


def test_the_transmitter_takes_a_learned_link(tmp_path):
    case = unlisted_frames(tmp_path, np.random.default_rng(9), lengths=True, coded=True)
    assert command("learn", *case.learn).returncode == 0
    link, sent = tmp_path / "learned.yml", tmp_path / "sent.cf32"
    assert (
        command("transmit", sent, "--link", link, "--codewords", 12, "--sps", 4, "--snr", 9).returncode == 0
    )
    assert "12 of 12" in command("decode", sent, "--link", link).stdout


def test_the_search_ends_at_its_bound_and_tells_its_steps():
    rng, steps = np.random.default_rng(10), []
    samples = capture(rng, [rng.bytes(50) for _ in range(20)])
    assert "bound" in berd.learn(samples, seconds=1e-9).stopped
    assert berd.learn(samples, progress=steps.append).stopped is None
    assert any("convolutional" in step for step in steps)


def test_an_interruption_keeps_what_was_found(tmp_path):
    rng = np.random.default_rng(11)
    capture(rng, [rng.bytes(2000) for _ in range(12)]).astype("c8").tofile(path := tmp_path / "long.cf32")
    with subprocess.Popen(
        ["berd", "learn", path], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if "looking for frames" in line)
        run.send_signal(signal.SIGINT)
        told = run.stdout.read()
    assert (run.returncode, "interrupted" in told, "sync word: 0x" in told) == (1, True, True)


def test_bad_input_is_refused_by_its_cause(tmp_path):
    np.zeros(4000, "c8").tofile(path := tmp_path / "x.cf32")
    for arguments, cause in (
        ([Path("absent.cf32")], "absent.cf32"),
        ([path, "-o", path], "x.cf32"),
        ([path, "--seconds", 0], "bound"),
    ):
        done = command("learn", *arguments)
        assert (done.returncode, cause in done.stderr) == (2, True)
    with pytest.raises(ValueError, match="takes no link"):
        berd.learn(np.zeros(100), link="ax25")


def test_decode_advises_it(tmp_path):
    rng = np.random.default_rng(12)
    capture(rng, [rng.bytes(500)]).astype("c8").tofile(path := tmp_path / "x.cf32")
    assert "berd learn" in command("decode", path).stderr


def test_the_manuals_commands_end_in_frames(tmp_path):
    manual = (Path(__file__).parents[1] / "docs" / "learning.md").read_text()
    (tmp_path / "build").mkdir()
    lines = manual.split("```sh\n")[1].split("```")[0].splitlines()
    runs = [patience.run(line.split(), cwd=tmp_path, capture_output=True, text=True) for line in lines]
    assert [run.returncode for run in runs] == [0, 1, 0, 0]
    assert "40 of 40" in runs[-1].stdout
    assert all(line.partition(" (")[0] in manual for line in runs[2].stdout.splitlines())


def test_the_algebra():
    rng = np.random.default_rng(13)
    common, a, b = (int.from_bytes(rng.bytes(size)) | 1 for size in (9, 40, 300))
    assert gf2.quotient(gf2.gcd(gf2.product(a, common), gf2.product(b, common)), gf2.gcd(a, b)) == common
    assert gf2.repeated(a, 16, 7) == gf2.product(a, sum(1 << 16 * copy for copy in range(7)))
    matrix = rng.integers(0, 2, (70, 100), np.uint8)
    assert gf2.null_space(matrix).shape == (30, 100)
    assert not (matrix @ gf2.null_space(matrix).T % 2).any()
