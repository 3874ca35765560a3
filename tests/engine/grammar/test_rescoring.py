import math
import random
from dataclasses import replace

import numpy as np
import pytest
from checkout import EXAMPLES
from serving import ToyServer
from toy_grammars import abnf, jsgf, model_of, nbest, nltk_text, random_rules

import pearl_lattice
from pearl_lattice import Arcs, InputError, Lattice, Limits, Options

STRICT = Options(sound_alikes=False)
FARES = jsgf("""
public <request> = show me the (fares | flights) from <city> to <city> [on <day>];
<city> = boston | dallas | denver | tampa | atlanta;
<day> = monday | tuesday | friday;
""")


@pytest.fixture(scope="module")
def home():
    return pearl_lattice.load(EXAMPLES / "grammars" / "home.gram")


@pytest.fixture(scope="module")
def fares(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("fares"), FARES)


@pytest.fixture(scope="module")
def spoken():
    return next(iter(pearl_lattice.read(EXAMPLES / "lattices" / "request-1.slf.gz")))


def timed(*words, seconds=0.3):
    starts = seconds * np.arange(len(words))
    nodes = np.arange(len(words))
    return Arcs(
        words, nodes, nodes + 1, nodes, -np.ones(len(words)), start_seconds=starts, end_seconds=starts + seconds
    )


def test_case_is_ignored_and_the_recognizers_is_kept(tmp_path):
    model = model_of(tmp_path, jsgf("public <s> = row the Boat;"))
    result = model.rescore(nbest("ROW THE BOAT", 0))
    assert (result.text, result.verdict, result.slots) == ("ROW THE BOAT", "complete", {"s": "ROW THE BOAT"})
    assert model.rescore(nbest("ROE THE BOAT", 0)).text == "ROW THE BOAT"


@pytest.mark.parametrize("lead", [10, 50, 1000])
def test_a_word_far_behind_another_is_not_forced(tmp_path, lead):
    model = model_of(tmp_path, jsgf("public <s> = nose | teeth;"))
    result = model.rescore(nbest("cheek", 0, "teeth", -lead))
    assert (result.text, result.verdict, result.slots, result.break_index) == ("cheek", "rejected", {}, 0)
    forced = model.rescore(nbest("cheek", 0, "teeth", -lead), Options(rejection=0))
    assert forced.text == "teeth" and forced.confidence < 0.3
    assert model.rescore(nbest("cheek", 0, "teeth", -1)).text == "teeth"


def test_rejection_trades_false_accepts_for_false_rejects(home):
    heard = ["turn on the fan", "turn on the kitten lights", "turn on the dishwasher", "what is the time"]
    accepted = {
        rejection: [home.rescore(nbest(text, 0), Options(rejection=rejection)).verdict != "rejected" for text in heard]
        for rejection in (0, 0.5, 1)
    }
    assert accepted == {0: [1, 1, 1, 1], 0.5: [1, 1, 0, 0], 1: [1, 0, 0, 0]}


def test_sound_alikes_are_marked_and_can_be_turned_off(home):
    lattice = nbest("dim the kitten lice to 50 percent.", 0)
    result = home.rescore(lattice)
    assert result.text == "dim the kitchen lights to fifty percent."
    assert [word.text for word in result.words if word.sound_alike] == ["kitchen", "lights", "fifty"]
    assert (result.slots["room"], result.slots["level"], result.recognizer.text[:14]) == (
        "kitchen",
        "50",
        "dim the kitten",
    )
    assert result.score == pytest.approx(sum(result.scores.values())) and 0 < result.confidence < 1
    assert home.rescore(lattice, STRICT).verdict == "rejected"


def test_an_unfinished_command_is_viable(home):
    for text in ("dim the kitchen lights to", "dim the kitten lights to"):
        result = home.rescore(nbest(text, 0))
        assert (result.text, result.verdict, result.break_index) == ("dim the kitchen lights to", "viable", 5)
        assert result.slots == {"room": "kitchen"}


def test_a_trailing_filler_costs_no_words(home):
    assert home.rescore(nbest("turn on the fan uh", 0)).text == "turn on the fan"


def test_silence_is_empty(home):
    for lattice in (Lattice("u", Arcs.from_rows([])), nbest("<sil>", 0), nbest("", 0, "please", -30)):
        assert (home.rescore(lattice).text, home.rescore(lattice).verdict) == ("", "empty")


def test_a_tie_is_not_confident(home):
    result = home.rescore(nbest("turn on the fan", 0, "turn off the fan", 0))
    assert result.confidence <= 0.5 and result.words[1].confidence <= 0.5 < result.words[3].confidence
    assert home.rescore(nbest("turn on the fan", 0, "turn off the fan", -20)).confidence > 0.8


def test_two_words_that_sound_the_same_are_not_confident(tmp_path):
    result = model_of(tmp_path, jsgf("public <s> = call (sean | shawn) at home;")).rescore(
        nbest("call shaun at home", 0)
    )
    assert result.verdict == "complete" and result.confidence <= 0.51 and result.words[1].confidence <= 0.51


def test_a_grammar_with_many_choices_still_rejects(tmp_path):
    syllables = "a an be by do go he hi it in key lay me my no on pay ray see so tea to us we you are at if of"
    model = model_of(tmp_path, jsgf(f"public <s> = ({' | '.join(syllables.split())})+;"))
    assert model.rescore(nbest("please turn down the volume in the kitchen", 0)).verdict == "rejected"


@pytest.mark.parametrize("text", ["Turn off the bedroom fan.", 'Turn off the "bedroom, fan"?'])
def test_a_term_earns_its_bonus_beside_punctuation(text):
    model = pearl_lattice.load(EXAMPLES / "grammars" / "home.gram")
    result = model.rescore(Lattice.from_nbest("u", [(text, 0.0)]), Options(boost={"bedroom fan": 2.0}))
    assert result.scores["boost"] == 2.0


def test_weights_boosts_and_sources_can_flip_the_choice(tmp_path):
    class Cold:
        name, weight = "cold", 1.0

        def score(self, texts):
            return [10.0 * ("iced" in text) for text in texts]

    text, lattice = jsgf("public <s> = (/20/ hot | /1/ iced) tea;"), nbest("iced tea", 0, "hot tea", -1)
    model = model_of(tmp_path, text)
    assert model.rescore(lattice).text == "hot tea"
    assert model.rescore(lattice, Options(weights={"acoustic": 10})).text == "iced tea"
    assert model.rescore(lattice, Options(boost={"Iced": 5})).text == "iced tea"
    assert model_of(tmp_path, text, sources=[Cold()]).rescore(lattice).scores["cold"] == 10
    with pytest.raises(InputError, match="ngram"):
        model.rescore(lattice, Options(weights={"ngram": 1}))


def test_profile_recognizer_keeps_its_words_and_adds_the_verdict(home):
    own = Options(profile="recognizer")
    wrong = home.rescore(nbest("turn of the fan", 0, "turn off the fan", -1), own)
    assert (wrong.text, wrong.verdict) == ("turn of the fan", "rejected")
    assert home.rescore(nbest("turn off the fan", 0), own).slots["state"] == "off"


def test_a_first_pass_is_the_recognizers_answer(home):
    lattice = nbest("what is the time", 0, "what is a time", -1)
    assert home.rescore(replace(lattice, first_pass="what is a time")).text == "what is a time"
    assert home.rescore(replace(lattice, first_pass="turn on the fan")).verdict == "complete"


def test_garbage_keeps_the_recognizers_words(tmp_path):
    model = model_of(tmp_path, abnf("$s = call $name $GARBAGE; $name = margaret | william;"))
    assert model.rescore(nbest("call william right now", 0)).text == "call william right now"
    result = model.rescore(nbest("call margarine tomorrow", 0))
    assert (result.text, result.slots["name"]) == ("call margaret tomorrow", "margaret")
    assert [word.sound_alike for word in result.words] == [False, True, False]
    assert model.rescore(nbest("what is the weather like tomorrow", 0)).verdict == "rejected"


def test_words_outside_the_dictionary_and_the_users_own(tmp_path):
    text = jsgf("public <s> = 예 | 아니오 | open qzx;")
    assert model_of(tmp_path, text).rescore(nbest("네", 0, "예", -1)).text == "예"
    (tmp_path / "words.dict").write_text("qzx K W IH Z IH K S\n")
    model = model_of(tmp_path, text, dictionary=tmp_path / "words.dict")
    assert model.rescore(nbest("open quiz icks", 0)).text == "open qzx"


def test_a_real_lattice(fares, home, spoken):
    result = fares.rescore(spoken)
    assert result.text == "show me the fares from dallas to tampa on friday"
    assert (result.slots["city"], result.slots["city.2"], result.slots["day"]) == ("dallas", "tampa", "friday")
    own = pearl_lattice.load(EXAMPLES / "grammars" / "home.gram", profile="recognizer").rescore(spoken)
    assert (home.rescore(spoken).verdict, home.rescore(spoken).text) == ("rejected", own.text)


@pytest.mark.parametrize("seconds", [0.1, 0.3, 1e6])
def test_added_words_take_their_times_from_the_lattice(home, seconds):
    result = home.rescore(Lattice("u", timed("turn", "on", "the", "kit", "chin", "lights", seconds=seconds)))
    assert result.text == "turn on the kitchen lights"
    assert (result.words[3].start_seconds, result.words[3].end_seconds) == pytest.approx(
        (3 * seconds, 5 * seconds), rel=0.1
    )


def test_order_and_cuts_of_the_arcs_change_nothing(tmp_path, spoken):
    model = model_of(tmp_path, FARES.replace("tampa", "tampico"))
    whole = model.rescore(spoken, Options(rejection=0.2))
    assert "tampico" in whole.text
    stream = model.stream(
        spoken.id,
        Options(rejection=0.2),
        start=spoken.start,
        acoustic_scale=spoken.acoustic_scale,
        word_penalty=spoken.word_penalty,
    )
    for rows in np.array_split(np.random.default_rng(0).permutation(len(spoken.arcs)), 4):
        stream.add(spoken.arcs[rows])
        stream.interim()
    streamed = stream.finish(end=spoken.end)
    assert streamed.text == whole.text and streamed.score == pytest.approx(whole.score, abs=1e-3)


def test_interim_results_are_prefixes(home):
    arcs, stream, seen = timed("turn", "on", "the", "kitten", "lights"), home.stream("u"), []
    for index in range(len(arcs)):
        stream.add(arcs[index : index + 1])
        seen.append(stream.interim())
    assert [result.verdict for result in seen] == ["viable"] * 4 + ["complete"]
    assert all("turn on the kitchen lights".startswith(result.text) and not result.final for result in seen)
    assert [word.stable for word in seen[2].words] == [True, True, False]


def test_a_server_gives_the_same_results(home):
    lattices = list(pearl_lattice.read(EXAMPLES / "grammars" / "heard.jsonl"))
    with ToyServer(lambda: {"home": home}) as server, pearl_lattice.Client(server.address) as client:
        assert list(map(client.rescore, lattices)) == list(map(home.rescore, lattices))


def test_a_spent_budget_still_answers(tmp_path, fares, spoken):
    tight = model_of(tmp_path, FARES, limits=Limits(max_theories=200)).rescore(spoken)
    late = fares.rescore(spoken, Options(time_limit_seconds=0))
    assert (tight.stop_reason, late.stop_reason) == ("max_theories", "deadline") and tight.text and late.text


def test_five_hundred_commands_in_a_lattice(tmp_path):
    text = " and ".join(["stop"] * 500)
    for rule in ("stop | stop and <c>", "stop | <c> and stop"):
        assert model_of(tmp_path, jsgf(f"public <c> = {rule};")).rescore(nbest(text, 0)).verdict == "complete"


@pytest.mark.parametrize("seed", range(20))
def test_the_search_agrees_with_trying_every_path(tmp_path, seed):
    draw, model = random.Random(seed), model_of(tmp_path, nltk_text(random_rules(seed)))
    rows = [(node, node + 1, word, -3 * draw.random()) for node in range(4) for word in ("a", "b", "c")]
    rows += [(node, node + 2, draw.choice("ab"), -5 * draw.random()) for node in range(3)] + [(1, 2, None, -2.0)]
    paths = [(0, (), 0.0)]
    for node, words, score in paths:
        paths += [(to, (*words, word) if word else words, score + more) for at, to, word, more in rows if at == node]

    def grammar_score(text):
        sentence = model.judge(text).log_prob
        return sentence if sentence > -math.inf else model.judge(text, "prefix").log_prob - 10

    ended = [(" ".join(words), score) for node, words, score in paths if node == 4]
    best = max(score + grammar_score(text) for text, score in ended) - max(score for _, score in ended)
    result = model.rescore(
        Lattice("u", Arcs.from_rows(rows)), Options(sound_alikes=False, rejection=0, effort=math.inf)
    )
    assert result.score == pytest.approx(best) if best > -math.inf else result.verdict == "rejected"


@pytest.mark.parametrize("seed", range(60))
def test_odd_times_scores_and_words_get_an_answer(home, seed):
    draw = random.Random(seed)
    words = [
        *draw.sample(home.vocabulary(), 8),
        "kitten",
        ",",
        "<sil>",
        "<unk>",
        "7",
        "예",
        "x" * 300,
        "a(2)",
        "\ud800",
    ]
    ends = [(node, node + 1) for node in range(6)] + [tuple(sorted(draw.sample(range(7), 2))) for _ in range(12)]
    clock = draw.choice([[0.3 * node for node in range(7)], draw.choices([0, 1e-300, 0.5, -3, 1e300, math.nan], k=7)])
    arcs = Arcs(
        words,
        *zip(*ends, strict=True),
        [draw.randrange(-1, len(words)) for _ in ends],
        draw.choices([0, -1, -8, -1e9, 1e9, -math.inf], [9, 9, 9, 1, 1, 1], k=len(ends)),
        start_seconds=[clock[source] for source, _ in ends],
        end_seconds=[clock[target] for _, target in ends],
    )
    weights = {draw.choice(["acoustic", "language", "grammar", "sound"]): draw.choice([0, 1e-9, 1, 1e6])}
    options = Options(weights=weights, rejection=draw.choice([0, 0.5]), effort=draw.choice([1e-9, 1, math.inf]))
    result = home.rescore(Lattice("u", arcs), options)
    assert all(0 <= confidence <= 1 for confidence in (result.confidence, *(word.confidence for word in result.words)))
    assert result.verdict == home.judge(result.text).verdict and not math.isnan(result.score)
