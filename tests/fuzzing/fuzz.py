"""Fuzz one parser: python -m tests.fuzzing.fuzz PARSER [libFuzzer's options]

The corpus, and any input that breaks the parser, are written under build/fuzz.
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ecrf", "lvf"]):
    from tests.fuzzing.parsers import PARSERS, seeds

parser, corpus = PARSERS[sys.argv[1]], Path("build/fuzz", sys.argv[1])
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(seeds(parser)):
    (corpus / f"seed{number}").write_bytes(seed)
atheris.Setup(
    [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", "-timeout=20", *sys.argv[2:]], parser
)
atheris.Fuzz()
