"""Reading what the safetensors package wrote and the command compressed."""

import io
import json
from pathlib import Path

import huffpy
import ml_dtypes
import numpy as np
import pytest
from huffpy.safetensors import load_file, safe_open
from safetensors.numpy import save_file
from test_file import Counted


@pytest.fixture
def tensors(huff):
    random = np.random.default_rng(4)
    tensors = {
        "large": random.normal(size=(3000, 1000)).astype("f4"),
        "half": random.normal(size=(50, 40)).astype(ml_dtypes.bfloat16),
        "mask": random.normal(size=9) > 0,
        "step": np.array(7),
        "none": np.zeros((0, 3), "f2"),
    }
    save_file(tensors, "model.safetensors", {"format": "pt"})
    huff("compress", "model.safetensors")
    return tensors


def facts(tensors):
    return {name: (tensor.dtype, tensor.shape, tensor.tobytes()) for name, tensor in tensors.items()}


def test_all_at_once_with_a_base_or_without(huff, tensors):
    assert facts(load_file("model.safetensors.huf")) == facts(tensors)
    tensors["large"][5] += 1
    save_file(tensors, "tuned.safetensors")
    huff("compress", "--base", "model.safetensors", "tuned.safetensors")
    assert facts(load_file("tuned.safetensors.huf", base="model.safetensors")) == facts(tensors)
    with pytest.raises(huffpy.WrongBaseError):
        load_file("tuned.safetensors.huf")


def test_one_tensor_costs_only_its_own_blocks(tensors):
    source = Counted(Path("model.safetensors.huf").read_bytes())
    with safe_open(source, framework="np") as file:
        assert (file.keys(), file.metadata()) == (sorted(tensors), {"format": "pt"})
        assert (file.get_tensor("mask") == tensors["mask"]).all()
        large = file.get_slice("large")
        assert (large.get_shape(), large.get_dtype()) == ([3000, 1000], "F32")
        assert (large[1500:1510:3, 7] == tensors["large"][1500:1510:3, 7]).all()
        assert source.taken < 3.5 * 2**20
        for index in [-1, np.s_[::-2], np.s_[5:2], np.s_[..., :3]]:
            assert np.array_equal(large[index], tensors["large"][index])


def test_a_wrong_header_is_refused(tensors):
    whole = Path("model.safetensors").read_bytes()
    for original, error in [
        (b"some text", ValueError),
        (whole.replace(b"[50,40]", b"[50,41]"), ValueError),
        (whole[:-5], EOFError),
    ]:
        with pytest.raises(error):
            load_file(io.BytesIO(huffpy.compress(original)))


def test_torch(tensors):
    torch = pytest.importorskip("torch")
    import safetensors.torch

    ours, theirs = load_file("model.safetensors.huf", "pt"), safetensors.torch.load_file("model.safetensors")
    assert ours["half"].dtype == torch.bfloat16
    assert ours.keys() == theirs.keys()
    assert all(torch.equal(ours[name], theirs[name]) for name in theirs)


def forged(header, data=b""):
    text = header if isinstance(header, bytes) else json.dumps(header).encode()
    return io.BytesIO(huffpy.compress(len(text).to_bytes(8, "little") + text + data))


def tensor(start, end, shape=None):
    return {"dtype": "U8", "shape": shape or [end - start], "data_offsets": [start, end]}


def test_forged_headers_are_refused_before_they_cost_much():
    cases = [
        ({"a": tensor(0, 1, [1 << 61] * 80_000)}, "80000 sides"),
        (b'{"a":[' + b"[]," * 33_000_000 + b"[]]}", "too long for so short a file"),
        ({"a": tensor(0, 4), "b": tensor(3, 6)}, "overlap"),
    ]
    for header, words in cases:
        with pytest.raises(ValueError, match=words):
            huffpy.safetensors.load_file(forged(header, bytes(9)))
    with pytest.raises(huffpy.LimitError):
        huffpy.safetensors.load_file(forged({"a": tensor(0, 1 << 50)}), max_size=1 << 30)


def test_a_long_real_header_is_read():
    header = {f"model.layers.{at}.mlp.experts.weight": tensor(at, at + 1) for at in range(100_000)}
    with huffpy.safetensors.safe_open(forged(header, bytes(100_000)), max_size=1 << 24) as file:
        assert len(file.keys()) == 100_000
