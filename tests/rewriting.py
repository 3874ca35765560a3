"""`--output original` with answers that a test dictates."""

from dataclasses import replace
from io import StringIO

import pytest

from pearl_lattice import InputError
from pearl_lattice.formats.original.documents import Outbox
from pearl_lattice.formats.reading import Reader


class _Page(StringIO):
    def write(self, origin, text):
        super().write(text)

    def close(self, origin=None, is_whole=True):
        pass


def rewritten(text, answers, on_error=pytest.fail):
    """`answers` maps an utterance's written text to its new one, or to that and its new words."""
    reader, outbox = Reader(), Outbox(page := _Page(newline=""))
    reader.settings = replace(reader.settings, outbox=outbox)
    for cut in reader.pending(text if isinstance(text, bytes) else text.encode()):
        try:
            cut()
        except InputError as error:
            on_error(error)
        if passage := getattr(cut, "passage", None):
            answer = answers(passage.written) if callable(answers) else answers.get(passage.written)
            is_pair = isinstance(answer, tuple)
            outbox.answer(passage, *(answer if is_pair else (answer, (answer or "").translate(_NO_MARKS))))
    return page.getvalue()


_NO_MARKS = str.maketrans("", "", ".,?")
