"""A flowgraph with every stage, through grcc and its generated script."""

import ast

import numpy as np

from support import reference
from support.companion import grcc, python, write_flowgraph

SEVEN = reference.spread_angles(7)


def test_generated_script_finds_the_seven_sources(tmp_path):
    seven = {"num_sources": 7}
    blocks = {
        "source": ("coprime_array_source", {"angles": SEVEN.tolist(), "throttle": False}),
        "covariance": ("coprime_covariance_estimator", {}),
        "whole": ("coprime_doa_estimator", seven),
        "spectrum": ("coprime_music_spectrum", seven),
        "discard": ("blocks_null_sink", {"type": "float", "vlen": 1024}),
    }
    connections = [("mmse_z", 0, "spectrum", 0), ("spectrum", 0, "discard", 0)]
    for channel in range(6):
        head = f"head_{channel}"
        blocks[head] = ("blocks_head", {"num_items": 10_240})
        connections += [("source", channel, head, 0)]
        connections += [(head, 0, sink, channel) for sink in ("covariance", "whole")]
    for name in ("selection", "averaging", "mmse"):
        blocks[name] = (f"coprime_{name}_combiner", seven if name == "mmse" else {})
        blocks[f"{name}_z"] = ("coprime_spatial_smoothing", {})
        blocks[f"{name}_sink"] = ("coprime_music_sink", seven)
        chain = ["covariance", name, f"{name}_z", f"{name}_sink"]
        connections += [(chain[i], 0, chain[i + 1], 0) for i in range(3)]
    report = "print([b.angles() for b in (self.averaging_sink, self.mmse_sink, self.whole)])"
    blocks["report"] = ("snippet", {"section": "main_after_stop", "code": report})

    compiled = grcc(tmp_path, write_flowgraph(tmp_path / "chain.grc", blocks, connections))
    assert compiled.returncode == 0, compiled.stdout
    found = ast.literal_eval(python(tmp_path / "chain.py"))
    np.testing.assert_allclose(found, [SEVEN] * 3, atol=1.2)
