"""The one spelling under which words are compared, and the marks that are no words."""

import functools
import re
import unicodedata

from pearl_lattice.stopping import checkpoint

FILLERS = frozenset({"uh", "um", "uhm", "umm", "er", "erm", "ah", "eh", "hm", "hmm", "mm", "mhm"})
UNTIMED_WORD_SECONDS = 0.3  # where a time must be given, and none is known
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")  # Sphinx writes a second pronunciation as word(2)
_UNKNOWN_MARKS = frozenset({"<unk>", "[unk]", "<oov>"})
_SILENCE_MARKS = frozenset(
    {"", "!null", "!sent_start", "!sent_end", "!enter", "!exit", "!sil", "*delete*", "*eps*", "%hesitation", "#0"}
    | {"-pau-"}
)
# A full stop before a digit is a decimal point.
_AROUND = re.compile(r'^(?:["(\u201c\u00bf\u00a1\u2026]|\.\.\.)+|(?<![.,;:!?")\u201d\u2026])[.,;:!?")\u201d\u2026]+$')
_LETTER_NAME = re.compile(r"[a-z]\.")  # in Sphinx's dictionary, `a.` does not sound like `a`
MARK = re.compile(r"</?[\w-]+/?>|\[[\w -]+\]")
_NOISE = re.compile(rf"{MARK.pattern}|\+\+[\w-]+\+\+|@@\w+@@")
# What recognizers and corpora call sounds, pauses and the edges of a sentence.
_SOUND = re.compile(
    r"noise|sil|speech|laugh|cough|breath|smack|music|applau|blank|pause|audible|intellig|crosstalk|sigh|throat|hesit"
    r"|^\W+(?:s|sp|[bes]os|eps|epsilon|pad|blk|space|spn|nsn|lau|hes|fil|int|spk|sta|uh|um|ah|click|ring|garbage|_.*)\W+$"
)
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff"
_UNSPACED = re.compile(f"[{UNSPACED}]")


def fold(word: str) -> str:
    """Lower case, composed accents and a straight apostrophe."""
    if word.isascii():
        return word.lower()
    # Turkish dotted I lowers to two code points, which no lower-case text holds.
    return unicodedata.normalize("NFC", word).replace("İ", "i").lower().replace("\u2019", "'")


def without_variant(word: str) -> str:
    """The word less its pronunciation number."""
    return _VARIANT.sub("", word) if word.endswith(")") else word


@functools.lru_cache(maxsize=2**16)
def word_key(spelling: str) -> str:
    """Equal for the spellings of one word, and empty for silence, noise and sentence marks."""
    checkpoint()  # every loop over many new words comes by here
    return "" if is_silence(spelling) or spelling.isspace() else fold(without_variant(spelling))


@functools.lru_cache(maxsize=2**16)
def spoken_key(spelling: str) -> str:
    """`word_key` less the punctuation around a word, which nobody hears. A mark that stands alone is kept."""
    key = word_key(spelling)
    if key in _UNKNOWN_MARKS or _LETTER_NAME.fullmatch(without_variant(spelling)):
        return key
    return _unpunctuated(key) or key


def phrase_words(text: str) -> list[str]:
    """The `spoken_key` of each word."""
    return [key for key in map(spoken_key, text.split()) if key]


def phrase_key(text: str) -> str:
    """Equal for the spellings of one phrase. Nobody hears an apostrophe at the edge of a word."""
    if text.isascii() and text.isalpha():
        return text.lower()
    return " ".join(word.strip("'") or word for word in phrase_words(text))


def around(spelling: str) -> tuple[str, str]:
    """The punctuation before a word and after it."""
    bare = _unpunctuated(spelling)
    before, _, after = spelling.partition(bare) if bare else ("", "", "")
    return before, after


def _unpunctuated(word: str) -> str:
    return word if word.isalnum() else _AROUND.sub("", word)  # the pattern is slow, and most words are plain


def is_unknown_mark(word: str) -> bool:
    """Whether a recognizer means by this a word that it could not make out."""
    return word.lower() in _UNKNOWN_MARKS


def is_bracketed(word: str) -> bool:
    """Whether it is, opens or closes a mark such as `[PII]` or `<enter>`, which stands for words and is none."""
    bare = _unpunctuated(word)
    return bare[:1] == "[" or bare[-1:] == "]" or (bare[:1], bare[-1:]) == ("<", ">")


def one_token(text: str) -> str:
    """For formats that split on white space."""
    return "_".join(text.split()) or "_"


def is_unspaced(text: str) -> bool:
    """Whether it has letters of a script that puts no spaces between words, as Chinese, Japanese and Thai do."""
    return _UNSPACED.search(text) is not None


def is_noise(word: str) -> bool:
    """`is_silence`, but for the marks that stand for words, as `[PII]` does."""
    is_described = " " in word and not word.isupper()  # as in `[door closes]`
    return is_silence(word) and not (MARK.fullmatch(word) and not is_described and not names_sound(word))


def names_sound(mark: str) -> bool:
    return _SOUND.search(mark.lower()) is not None


def is_silence(word: str) -> bool:
    """Whether a recognizer means an empty step, a sentence mark, silence or noise by this."""
    if word[:1].isalnum():
        return False
    mark = without_variant(word).lower().strip()
    return mark in _SILENCE_MARKS or (mark not in _UNKNOWN_MARKS and _NOISE.fullmatch(mark) is not None)
