"""Trains a small language model on a text file with Adam, and saves two successive steps: checkpoints.py TEXT."""

import sys
from pathlib import Path

import torch
import transformers

STEPS: int = 100
TOKENS: int = 64

torch.manual_seed(1)
text: torch.Tensor = torch.tensor(list(Path(sys.argv[1]).read_bytes()))
config: transformers.LlamaConfig = transformers.LlamaConfig(
    vocab_size=256, hidden_size=128, intermediate_size=512, num_hidden_layers=4, num_attention_heads=4
)
model: transformers.LlamaForCausalLM = transformers.LlamaForCausalLM(config)
optimiser: torch.optim.Adam = torch.optim.Adam(model.parameters(), lr=1e-4)
for step in range(1, STEPS + 1):
    batch = torch.stack([text[start : start + TOKENS] for start in torch.randint(len(text) - TOKENS, (2,))])
    optimiser.zero_grad()
    model(batch, labels=batch).loss.backward()
    optimiser.step()
    if step >= STEPS - 1:
        torch.save({"model": model.state_dict(), "optimiser": optimiser.state_dict()}, f"step{step}.pt")
