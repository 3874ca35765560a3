import dataclasses
import math
import struct
import subprocess
import sys

import numpy as np
import pytest
from checkout import CHECKOUT
from google.protobuf import descriptor_pb2
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice import (
    Alternative,
    Arcs,
    Change,
    InputError,
    Judgement,
    Lattice,
    NextWords,
    Options,
    Parse,
    Phrase,
    Result,
    ScoredTree,
    StopReason,
    Tree,
    Verdict,
    Word,
)
from pearl_lattice.service.wire import lattices, results, trees
from pearl_lattice.v1 import pearl_pb2 as pb

TREE = Tree("ROOT", (Tree("S", (Tree("N", ("vols",), features="Number=Plur"), "(bare)", Tree("X", ())), head=0),))
WORD = Word(text="é", start_seconds=0.0, end_seconds=0.1, confidence=0.3, sound_alike=True, unknown=True, stable=False)
WORD = dataclasses.replace(WORD, speaker="Zoé", channel="", recognizer_confidence=0.0)
ALTERNATIVE = Alternative(text="é", words=(WORD,), score=-1.5, scores={"z": -1.0, "a": -0.5}, probability=0.7)
CHANGE = Change(heard="e", given="é", start=1, end=2, chance=0.6, reason="likely", evidence={"z": 1.0, "a": -0.5})
PHRASE = Phrase(label="NP", start=1, end=2, tree=TREE)
SHARED = {"verdict": Verdict.VIABLE, "break_index": 0}
MEANING = {"slots": {"to": "x", "from": "y"}, "tags": ("t",), "stop_reason": StopReason.DEADLINE}
MEANING |= {"values": {"to": {"é": [2**70, 0.1, False]}}}
RESULT = Result(
    id="u",
    text="é",
    words=(WORD, Word(text="untimed")),
    confidence=0.1,
    grammaticality=0.2,
    tree=TREE,
    score=-math.inf,
    scores={"z": -1.0, "a": -0.5},
    alternatives=(ALTERNATIVE,),
    recognizer=ALTERNATIVE,
    input_scores=("acoustic",),
    display=" É!",
    speaker="Zoé",
    channel="0",
    final=False,
    droppable_nodes=(3, 1),
    changes=(CHANGE,),
    dropped_changes=(Change(heard="", given="a", start=0, end=0, chance=0.0), CHANGE),
    **SHARED,
    **MEANING,
)
PARSE = Parse(
    tokens=("a b", "c"),
    trees=(ScoredTree(tree=TREE, score=-2.0),),
    phrases=(PHRASE,),
    unknown=(1,),
    theories=2**40,
    **SHARED,
    **MEANING,
)
JUDGEMENT = Judgement(text="a", assumed="fragment", grammaticality=0.1, log_prob=-3.0, phrases=(PHRASE,), **SHARED)
NEXT_WORDS = NextWords(log_probs={"z": -1.0, "a": -2.0}, end_log_prob=-math.inf, assumed="prefix")
OPTIONS = Options(
    profile="paper",
    weights={"ngram": 0.5},
    alternatives=0,
    sound_alikes=False,
    boost={"z y": 1.0, "a": 0.0, "Bo ~ beau": None},
    lists={"contact": ("Zed", "Ann Lee"), "none": ()},
    rejection=0.0,
    effort=0.5,
    time_limit_seconds=0.0,
    caution=0.0,
)


def over_the_wire(message):
    return type(message).FromString(message.SerializeToString())


@pytest.mark.parametrize("sample", [WORD, ALTERNATIVE, CHANGE, PHRASE, RESULT, PARSE, JUDGEMENT, NEXT_WORDS, OPTIONS])
def test_the_samples_set_every_field_so_a_new_one_cannot_miss_the_wire(sample):
    for field in dataclasses.fields(sample):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        assert getattr(sample, field.name) != default, field.name


@pytest.mark.parametrize(
    ("value", "encode", "decode"),
    [
        (RESULT, results.encode_result, results.decode_result),
        (Result(id="", text="", verdict=Verdict.EMPTY), results.encode_result, results.decode_result),
        (PARSE, results.encode_parse, results.decode_parse),
        (Parse(tokens=(), verdict=Verdict.EMPTY), results.encode_parse, results.decode_parse),
        (JUDGEMENT, results.encode_judgement, results.decode_judgement),
        (NEXT_WORDS, results.encode_next_words, results.decode_next_words),
        (OPTIONS, lattices.encode_options, lattices.decode_options),
        (Options(caution=math.inf), lattices.encode_options, lattices.decode_options),
        (Options(), lattices.encode_options, lattices.decode_options),
    ],
)
def test_every_field_crosses_the_wire(value, encode, decode):
    # repr also shows a tree's heads and the order of a mapping, which equality ignores.
    assert repr(decode(over_the_wire(encode(value)))) == repr(value)


def test_options_left_out_take_the_librarys_defaults():
    assert lattices.decode_options(pb.Options()) == Options()


def test_a_tree_deeper_than_protobuf_nests():
    tree = Tree("C", ("stop",))
    for _ in range(5000):
        tree = Tree("C", ("stop", tree))
    message = over_the_wire(trees.encode_tree(tree))
    assert str(trees.decode_tree(message)) == str(tree) == message.brackets


@given(
    st.data(),
    st.integers(1, 30),
    st.sets(st.sampled_from(["language", "posterior", "start_seconds", "end_seconds", "confidence"])),
)
def test_a_lattice_crosses_the_wire_bit_for_bit(data, count, optional):
    def column(elements):
        return data.draw(st.lists(elements, min_size=count, max_size=count))

    arcs = Arcs(
        data.draw(st.lists(st.text(), min_size=3, max_size=3)),
        np.arange(count) + 2**30,
        np.arange(count) + 2**30 + 1,
        column(st.integers(-1, 2)),
        column(st.floats(max_value=1e9)),
        **{name: column(st.floats(0, 1)) for name in sorted(optional)},
        posterior_scale=data.draw(st.floats(0, 1)),
    )
    sent = Lattice("u", arcs, start=2**30, end=2**30 + count, acoustic_scale=0.0, word_penalty=-1.5, first_pass="")
    sent = dataclasses.replace(sent, prompt=data.draw(st.none() | st.text()))
    message = over_the_wire(lattices.encode_lattice(sent))
    assert list(message.arcs.acoustic) == arcs.acoustic.tolist()
    received = lattices.decode_lattice(message)
    for field in dataclasses.fields(Arcs):
        assert np.array_equal(getattr(received.arcs, field.name), getattr(arcs, field.name))
    assert all(getattr(received, f.name) == getattr(sent, f.name) for f in dataclasses.fields(sent) if f.name != "arcs")


def test_posteriors_that_come_without_a_scale_keep_the_released_one():
    arcs = pb.Arcs(vocabulary=["a"], source=[0], target=[1], word=[0], acoustic=[-1], posterior=[0.5])
    assert lattices.decode_arcs(arcs).posterior_scale == 0.05


def test_columns_that_are_split_or_not_packed_are_read_too():
    packed = pb.Arcs(vocabulary=["a"], source=[0], target=[1, 2], word=[0, -1], acoustic=[-1, -2]).SerializeToString()
    one_more_source = bytes([pb.Arcs.SOURCE_FIELD_NUMBER << 3 | 5]) + struct.pack("<i", 1)
    assert lattices.decode_arcs(pb.Arcs.FromString(packed + one_more_source)).source.tolist() == [0, 1]


def test_a_short_column_is_named():
    with pytest.raises(InputError, match="acoustic has 0 entries for 1 arcs"):
        lattices.decode_arcs(pb.Arcs(source=[0], target=[1], word=[-1]))


def test_the_generated_code_is_not_stale(tmp_path):
    pytest.importorskip("grpc_tools")
    compiled = tmp_path / "descriptors"
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-Iprotos", f"-o{compiled}", "pearl_lattice/v1/pearl.proto"]
    subprocess.run(protoc, cwd=CHECKOUT, check=True)
    (fresh,) = descriptor_pb2.FileDescriptorSet.FromString(compiled.read_bytes()).file
    for message in fresh.message_type:
        for field in [*message.field, *(field for nested in message.nested_type for field in nested.field)]:
            field.ClearField("json_name")  # generated Python leaves these out
    assert fresh == descriptor_pb2.FileDescriptorProto.FromString(pb.DESCRIPTOR.serialized_pb), "run `make protos`"
