"""Every writer can decode each block before it is written."""

import io

import huffpy
import huffpy.safetensors
import numpy as np
import pytest
from huffpy import _native, _warnings

WRITERS = {
    "compress": lambda array, **options: huffpy.compress(array, **options),
    "save": lambda array, **options: huffpy.save("out.huf", array, **options),
    "save_file": lambda array, **options: huffpy.safetensors.save_file({"a": array}, "out.huf", **options),
    "open": lambda array, **options: write(huffpy.open("out.huf", "wb", **options), array),
    "text": lambda array, **options: write(huffpy.open("out.huf", "wt", **options), str(array)),
}


def write(file, data):
    with file:
        file.write(data)


@pytest.fixture
def _faulty(monkeypatch):
    real = _native.Encoder
    monkeypatch.setattr(_native, "Encoder", lambda *arguments: real(*arguments, is_faulty=True))


@pytest.mark.usefixtures("_faulty")
@pytest.mark.parametrize("writer", WRITERS)
def test_a_block_that_fails_gives_a_warning_at_the_callers_line(writer):
    with pytest.warns(UserWarning, match="please report this fault") as caught:
        WRITERS[writer](np.arange(999), verify=True)
    assert caught[0].filename == __file__


def test_such_a_block_comes_back():
    output, original = io.BytesIO(), b"abracadabra" * 999
    encoder = _native.Encoder(output.write, 3, 1, None, None, True, is_faulty=True)
    encoder.write(original)
    encoder.flush(True)
    with pytest.warns(UserWarning, match="written again"):
        _warnings.pass_on(encoder)
    assert huffpy.decompress(output.getvalue()) == original
