# SPDX-License-Identifier: GPL-3.0-or-later
"""Every entry of every menu in GNU Radio Companion makes its block, and does what its label says."""

import inspect
from fnmatch import fnmatch
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import yaml
from gnuradio import berd, blocks, gr
from gnuradio.berd.links.link import link_files, load_link
from gnuradio.berd.settings import Settings
from mako.template import Template

BLOCKS = {
    block["id"].removeprefix("berd_"): block
    for block in (yaml.safe_load(path.read_text()) for path in Path(__file__).parents[1].glob("grc/*.yml"))
}
MENUS = {
    (name, one["id"]): one
    for name, block in sorted(BLOCKS.items())
    for one in block.get("parameters", [])
    if "options" in one
}
ENTRIES = [
    pytest.param(*place, label, value, id=f"{'.'.join(place)}={label}")
    for place, menu in MENUS.items()
    for label, value in zip(menu.get("option_labels", menu["options"]), menu["options"], strict=False)
]
# What a label means, unless that is the label itself in lower case.
MEANINGS = {
    "No": False,
    "Yes": True,
    "Streams": True,
    "PDUs": False,
    "Keep": True,
    "Remove": False,
    "File (131072)": 131072,
    "Live (2097152)": 2097152,
    "The link's": None,
    "BPSK to 64QAM": "bpsk,qpsk,8psk,16qam,64qam",
    "802.11n": "wifi_*",
    "802.11n short": "wifi_648_*",
    "WiMAX": "wimax_*",
}


def make(name, **chosen):
    """The block as Companion makes it, and the arguments that it got."""
    values = {}
    for one in BLOCKS[name]["parameters"]:
        value = chosen.get(one["id"], one["default"] if "default" in one else one["options"][0])
        values[one["id"]] = repr(value) if one["dtype"] == "string" else value
    source = Template(BLOCKS[name]["templates"]["make"]).render(**values)
    with mock.patch.object(berd, name, wraps=getattr(berd, name)) as maker:
        block = eval(source, {"berd": berd, "samp_rate": 1e6})
    is_python = getattr(berd, name).__module__ != berd._core.__name__
    names = inspect.signature(getattr(berd, name)).parameters if is_python else values
    return block, dict(zip(names, maker.call_args.args, strict=False)) | maker.call_args.kwargs


@pytest.mark.parametrize("place", MENUS, ids=".".join)
def test_a_menu_has_a_label_for_each_value_and_holds_its_default(place):
    menu = MENUS[place]
    labels, values = menu.get("option_labels", menu["options"]), menu["options"]
    assert len(labels) == len(set(labels)) == len(set(values)) == len(values)
    assert menu.get("default", values[0]) in values
    assert place[1] != "link" or set(values) - {"auto"} == set(link_files())


@pytest.mark.parametrize(("name", "key", "label", "value"), ENTRIES)
def test_an_entry_gives_its_block_what_its_label_says(name, key, label, value):
    chosen = {key: value}
    if (name, key) == ("transmitter", "link"):
        modulation, code = load_link(value).usual_pairing(None, None)
        chosen |= {"modulation": repr(modulation), "code": str(code)}
    elif name == "transmitter":
        chosen["sps"] = "4"  # offset QPSK needs a pulse, and FSK room for its tones
    _, arguments = make(name, **chosen)
    assert arguments[key] == MEANINGS.get(label, label.lower())
    if key in ("mods", "codes") and arguments[key]:
        offered = Settings(link="plain", **{key: arguments[key]})._candidates
        names = {(one.modulation if key == "mods" else one.code).name for one in offered}
        assert all(any(fnmatch(one, glob) for one in names) for glob in arguments[key].split(","))
        assert all(any(fnmatch(one, glob) for glob in arguments[key].split(",")) for one in names)


@pytest.mark.parametrize(
    ("label", "points"),
    [("BPSK", 2), ("QPSK", 4), ("8PSK", 8), ("16QAM", 16), ("64QAM", 64), ("16APSK", 16), ("32APSK", 32)],
)
def test_the_transmitter_sends_the_modulation_of_its_label(label, points):
    menu = MENUS["transmitter", "modulation"]
    value = menu["options"][menu["option_labels"].index(label)]
    block, _ = make("transmitter", modulation=value)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_b(np.random.default_rng(0).integers(0, 256, 600)), block, sink)
    top.run()
    assert len(np.unique(np.round(sink.data(), 3))) == points
    assert label.lower() in [str(tag.value) for tag in sink.tags()]
