"""Tensors, checkpoints and models, with the real torch and transformers where they are installed."""

import io

import huffpy
import pytest

torch = pytest.importorskip("torch")


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2", "float32"])
def test_any_tensor_is_compressed_and_saved(tmp_path, name):
    tensor = torch.nn.Parameter(torch.randn(30, 40).to(getattr(torch, name)).T)
    raw = tensor.detach().contiguous().view(torch.uint8).numpy().tobytes()
    assert huffpy.decompress(huffpy.compress(tensor)) == raw
    huffpy.save(tmp_path / "array", tensor)
    array = huffpy.load(tmp_path / "array")
    assert (array.dtype.name, array.shape, array.tobytes()) == (name, (40, 30), raw)
    huffpy.safetensors.save_file({"t": tensor}, tmp_path / "tensors")
    assert torch.equal(huffpy.safetensors.load_file(tmp_path / "tensors", "pt")["t"].float(), tensor.float())


def test_a_checkpoint_gains_by_one_with_a_longer_name(tmp_path):
    state = {"a": torch.randn(300_000), "b": torch.randn(200_000)}
    for name in ("step99.pt", "step100.pt"):
        torch.save(state, tmp_path / name)
    assert len(huffpy.compress((tmp_path / "step99.pt").read_bytes(), base=tmp_path / "step100.pt")) < 9999
    with huffpy.open(tmp_path / "new", "wb", atomic=True) as file:
        torch.save(state, file)
    assert torch.equal(torch.load(io.BytesIO(huffpy.decompress((tmp_path / "new").read_bytes())))["b"], state["b"])


def test_a_data_loader_reads_a_lazy_array(tmp_path):
    rows = torch.arange(900_000).reshape(900, 1000)
    huffpy.save(tmp_path / "rows", rows)
    loader = torch.utils.data.DataLoader(huffpy.open_array(tmp_path / "rows"), batch_size=64, num_workers=2)
    assert torch.equal(torch.cat(list(loader)), rows)


@pytest.mark.parametrize("shard", ["20KB", "1GB"])
def test_transformers_runs_a_model_from_its_folder(tmp_path, shard):
    transformers = pytest.importorskip("transformers")
    sides = {"hidden_size": 32, "intermediate_size": 64, "num_hidden_layers": 2, "num_attention_heads": 2}
    model = transformers.LlamaForCausalLM(transformers.LlamaConfig(vocab_size=99, **sides))
    model.generation_config.eos_token_id = [5, 7]
    model.save_pretrained(tmp_path, max_shard_size=shard)
    for path in tmp_path.glob("*.safetensors"):
        path.with_suffix(".safetensors.huf").write_bytes(huffpy.compress(path.read_bytes()))
        path.unlink()
    config, state = transformers.AutoConfig.from_pretrained(tmp_path), huffpy.safetensors.load_folder(tmp_path)
    generation = transformers.GenerationConfig.from_pretrained(tmp_path)
    loaded = transformers.LlamaForCausalLM.from_pretrained(None, config=config, state_dict=state)
    loaded.generation_config = generation
    assert loaded.generation_config.eos_token_id == [5, 7]
    tokens = torch.arange(9)[None]
    assert torch.allclose(loaded(tokens).logits, model.eval()(tokens).logits)
    assert loaded.lm_head.weight.data_ptr() == state["lm_head.weight"].data_ptr()


def test_4_bit_floats_are_stored_as_safetensors_does(tmp_path):
    import safetensors.torch

    tensor = torch.arange(24, dtype=torch.uint8).reshape(4, 6).view(torch.float4_e2m1fn_x2)
    huffpy.safetensors.save_file({"t": tensor}, tmp_path / "t.huf")
    (tmp_path / "t").write_bytes(huffpy.decompress((tmp_path / "t.huf").read_bytes()))
    theirs, ours = safetensors.torch.load_file(tmp_path / "t"), huffpy.safetensors.load_file(tmp_path / "t.huf", "pt")
    for loaded in (theirs["t"], ours["t"]):
        assert loaded.dtype == tensor.dtype
        assert torch.equal(loaded.view(torch.uint8), tensor.view(torch.uint8))
