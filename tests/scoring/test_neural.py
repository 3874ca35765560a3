from concurrent.futures import ThreadPoolExecutor

import pytest

import pearl_lattice
from pearl_lattice import Lattice, ModelError, SentenceSource
from pearl_lattice.scoring import neural
from pearl_lattice.scoring.neural import NeuralSource

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

NAME = "distilbert/distilgpt2"
TEXTS = ["i think i'd go by sea", "i think i'd go by see", "i think", "", "i think", "so <|endoftext|> they said"]
WRITTEN = [
    "I think I'd go by sea.",
    "I think I'd go by see.",
    "I think.",
    ".",
    "I think.",
    "So <|endoftext|> they said.",
]
TINY = {"vocab_size": 50257, "hidden_size": 16, "num_hidden_layers": 2, "initializer_range": 0.3}


@pytest.fixture(scope="module")
def source():
    return NeuralSource(NAME)


def scored_alone(source, written):
    tokens = torch.tensor([50256, *source._tokenizer(written, split_special_tokens=True).input_ids])
    with torch.inference_mode():
        log_probs = source._network(tokens[None]).logits[0, :-1].log_softmax(-1)
    return log_probs.gather(1, tokens[1:, None]).sum().item()


def tiny_source(folder, tokenizer, kind, **settings):
    torch.manual_seed(0)
    config = transformers.AutoConfig.for_model(kind, **TINY, **settings)
    transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return NeuralSource(str(folder))


def test_a_tree_scores_as_each_text_alone_and_runs_a_common_prefix_once(source):
    assert isinstance(source, SentenceSource) and source.score([]) == []
    assert source.score(TEXTS) == pytest.approx([scored_alone(source, text) for text in WRITTEN], abs=1e-3)
    shapes = []
    with source._network.get_input_embeddings().register_forward_hook(lambda _, ids, __: shapes.append(ids[0].shape)):
        source.score(TEXTS[:3])
    assert shapes == [(1, 9)]


@pytest.mark.parametrize(
    ("kind", "settings", "takes_trees"),
    [
        ("llama", {"num_attention_heads": 2, "intermediate_size": 16}, True),
        ("bloom", {"n_head": 2}, False),
        ("mamba", {}, False),
    ],
)
def test_other_architectures_score_right_in_any_size_of_batch(
    tmp_path, source, monkeypatch, kind, settings, takes_trees
):
    tiny = tiny_source(tmp_path, source._tokenizer, kind, **settings)
    expected = pytest.approx([scored_alone(tiny, text) for text in WRITTEN], abs=1e-3)
    assert tiny._takes_trees == takes_trees and tiny.score(TEXTS) == expected
    monkeypatch.setattr(neural, "_BATCH_TOKENS", 6)
    assert tiny.score(TEXTS) == expected


def test_a_text_longer_than_the_context_has_each_token_scored_once(tmp_path, source):
    tiny = tiny_source(tmp_path, source._tokenizer, "gpt2", n_head=2, n_positions=9)
    tiny._network.lm_head.weight.data.zero_()  # every token is then as likely as any other
    lengths = range(6, 20)
    scores = tiny.score([" ".join(["go"] * length) for length in lengths])
    assert scores == pytest.approx([-(length + 1) * torch.tensor(50257.0).log().item() for length in lengths])


def test_threads_get_the_same_scores(tmp_path, source):
    tiny = tiny_source(tmp_path, source._tokenizer, "gpt2", n_head=2)
    lists = [TEXTS[first:] for first in range(len(TEXTS))] * 3
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(tiny.score, lists)) == list(map(tiny.score, lists))


def test_it_decides_what_the_model_cannot(source):
    right, wrong = "the astronomer looked through her telescope", "the astronomer looked through her telephone"
    lattice = Lattice.from_nbest("one", [(wrong, 0.0), (right, -0.2)])
    result = pearl_lattice.load("english", sources=[source]).rescore(
        lattice, pearl_lattice.Options(weights={"neural": 3})
    )
    assert result.text == right and result.scores["neural"] < 0


def test_a_folder_that_holds_no_model_is_refused(tmp_path):
    with pytest.raises(ModelError, match="does not load"):
        NeuralSource(str(tmp_path))
