"""Whole lattices as SLF, Kaldi text and OpenFst text. Each reads back to the same paths and scores."""

import re
from collections.abc import Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.links import Link, links_of, with_node_times
from pearl_lattice.formats.lattices.slf import NULL
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.source import warn_once
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.text.words import is_silence, one_token, without_variant

_SLF_SPECIAL = re.compile(r"""^['"]|[\\\x00-\x20\x7f]""")
_LARGEST = 1e30  # other tools read these numbers into float32
_MOST_FRAMES = 10**7  # in one lattice; beyond this, times are left out


def format_lattice(
    lattice: Lattice, output: str, symbols: Symbols | None = None, *, frame_seconds: float = 0.01
) -> str:
    """With `symbols`, Kaldi and OpenFst get integer ids in place of words. Kaldi's times are counts of frames."""
    if output == "slf":
        return "".join(_slf_lines(lattice))
    if output == "kaldi":
        return "".join(_kaldi_lines(lattice, symbols, frame_seconds))
    return "".join(_openfst_lines(lattice, symbols))


def _slf_lines(lattice: Lattice) -> Iterator[str]:
    links, times = with_node_times(links_of(lattice))
    nodes = links[-1].target + 1
    lmscale = 1 / lattice.acoustic_scale if lattice.acoustic_scale > 1e-9 else 1.0
    yield f"VERSION=1.0\nUTTERANCE={_slf_value(lattice.id)}\n"
    yield f"lmscale={_decimal(lmscale)} wdpenalty={_decimal(lattice.word_penalty * lmscale)}\n"
    yield f"acscale={_decimal(lattice.acoustic_scale * lmscale)}\nstart=0 end={nodes - 1}\nN={nodes} L={len(links)}\n"
    for node in range(nodes):
        yield f"I={node}\n" if times is None else f"I={node} t={_decimal(round(times[node], 6))}\n"
    for index, link in enumerate(links):
        word = _slf_value(link.word or NULL)
        # HTK charges its penalty for marks and noises too.
        refund = lattice.word_penalty if link.word not in (None, "", NULL) and not _is_word(link) else 0.0
        scores = f"a={_decimal(link.acoustic)} l={_decimal(link.language - refund)}"
        yield f"J={index} S={link.source} E={link.target} W={word} {scores}\n"


def _slf_value(text: str) -> str:
    return _SLF_SPECIAL.sub(lambda found: "\\" + (found[0] if found[0] in "'\"\\" else f"{ord(found[0]):03o}"), text)


def _kaldi_lines(lattice: Lattice, symbols: Symbols | None, frame_seconds: float) -> Iterator[str]:
    """The file cannot state a scale, so acoustic costs are stored to fit the usual one, as chain recipes do."""
    links, times = with_node_times(links_of(lattice))
    frames = [round(min(time / frame_seconds, 1e15)) for time in times or ()] if frame_seconds else []
    if frames and sum(frames[link.target] - frames[link.source] for link in links) > _MOST_FRAMES:
        frames = []
    yield f"{one_token(lattice.id)} \n"
    for link in links:
        graph = scales.to_cost(link.language + lattice.word_penalty * _is_word(link))
        acoustic = scales.to_cost(link.acoustic * (lattice.acoustic_scale / scales.KALDI_ACOUSTIC_SCALE))
        clock = "_".join("1" * (frames[link.target] - frames[link.source])) if frames else ""
        yield f"{link.source}\t{link.target}\t{_label(link, symbols)}\t{_decimal(graph)},{_decimal(acoustic)},{clock}\n"
    end = links[-1].target
    if _looks_numbered(links, symbols):
        yield f"{end}\t{(end := end + 1)}\t<eps>\t0,0,\n"
    yield f"{end}\t0,0,\n\n"


def _openfst_lines(lattice: Lattice, symbols: Symbols | None) -> Iterator[str]:
    """Five columns, since four are ambiguous."""
    links = links_of(lattice)
    if _looks_numbered(links, symbols):
        links.append(Link(links[-1].target, links[-1].target + 1, None))
    for link in links:
        score = lattice.acoustic_scale * link.acoustic + link.language + lattice.word_penalty * _is_word(link)
        label = _label(link, symbols)
        yield f"{link.source}\t{link.target}\t{label}\t{label}\t{_decimal(scales.to_cost(score))}\n"
    yield f"{links[-1].target}\n"


def _is_word(link: Link) -> bool:
    return link.word is not None and not is_silence(link.word)


def _looks_numbered(links: list[Link], symbols: Symbols | None) -> bool:
    """Words that are all digits would be read back as ids, unless an `<eps>` stands among them."""
    return symbols is None and all(_label(link, None).lstrip("-").isdigit() for link in links)


def _label(link: Link, symbols: Symbols | None) -> str:
    if link.word is None or not _is_word(link):
        return "<eps>" if symbols is None else "0"
    word = one_token(without_variant(link.word))
    if symbols is None:
        return word
    if (id := symbols.id(word)) is None:
        if (id := symbols.id("<unk>")) is None:
            cause = f"the table has neither the word {word!r} nor <unk>"
            raise InputError(cause, "Add it, or keep to the lattice's words with --no-sound-alikes.", symbols.name)
        warn_once(f"{symbols.name} lacks the word {word!r}, so it is written as <unk>.")
    return str(id)


def _decimal(value: float) -> str:
    return f"{min(max(value, -_LARGEST), _LARGEST) + 0.0:.12g}"
