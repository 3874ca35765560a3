import pytest
from toy_grammars import abnf, accepts, model_of, srgs

KEYS = {
    "abnf": abnf('mode MODE;\n$s = 1 star ("Pound" | "2 star");'),
    "xml": srgs(
        '<rule id="s">1 star<one-of><item><token>Pound</token></item><item>"2 star"</item></one-of></rule>'
    ).replace(" root=", ' mode="MODE" root='),
}


def extended(rules):
    return srgs(rules).replace(" root=", ' xmlns:v="urn:vendor" v:mode="other" root=')


@pytest.mark.parametrize("syntax", KEYS)
def test_star_and_pound_are_keys_only_in_a_dtmf_grammar(tmp_path, syntax):
    texts = ["1 * #", "1 * 2 *", "1 star pound"]
    for mode, accepted in (("dtmf", [True, True, False]), ("voice", [False, False, True])):
        model = model_of(tmp_path / mode, KEYS[syntax].replace("MODE", mode))
        assert [accepts(model, text) for text in texts] == accepted


@pytest.mark.parametrize(
    "rules",
    [
        '<v:rule id="s">stay</v:rule><rule id="s" v:id="t">go home</rule>',
        '<rule id="s"><one-of><v:hint/><item v:weight="high" v:repeat="2">go <v:pause/> home</item></one-of></rule>',
        '<metadata><v:by>me</v:by></metadata><rule id="s"><example>go <v:b>home</v:b></example>go home</rule>',
    ],
)
def test_another_namespace_is_ignored(tmp_path, caplog, rules):
    assert model_of(tmp_path, extended(rules)).judge("go home").log_prob == pytest.approx(0)
    assert not caplog.text


@pytest.mark.parametrize("held", ["right", "<v:inner>right</v:inner>", '<ruleref uri="#right"/>'])
def test_words_that_another_namespace_hides_get_one_warning(tmp_path, caplog, held):
    model = model_of(tmp_path, extended(f'<rule id="s">go\n<v:maybe>{held}</v:maybe> home <v:x>now</v:x></rule>'))
    assert accepts(model, "go home") and not accepts(model, "go right home")
    (warning,) = caplog.messages
    assert "toy.gram:3: an element of another namespace is ignored" in warning
