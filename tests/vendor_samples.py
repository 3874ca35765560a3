"""One conversation in each vendor's format, with every copy of the text that the vendor may write."""

import json
from typing import NamedTuple


class Said(NamedTuple):
    text: str  # as written, with its punctuation
    start: int  # milliseconds
    end: int

    @property
    def bare(self):
        return self.text.rstrip(".,?")

    @property
    def mark(self):
        return self.text[len(self.bare) :]

    def seconds(self, start="start", end="end"):
        return {start: self.start / 1000, end: self.end / 1000}


class Turn(NamedTuple):
    speaker: int
    words: list[Said]
    start: int
    end: int

    @property
    def text(self):
        return " ".join(word.text for word in self.words)

    @property
    def plain(self):
        return " ".join(word.bare for word in self.words)

    seconds = Said.seconds


def conversation(*texts):
    """Two speakers by turns. A word lasts 400 ms, and 100 ms pass before the next."""
    turns, at = [], 61_000
    for index, text in enumerate(texts):
        words = [Said(word, at + 500 * n, at + 500 * n + 400) for n, word in enumerate(text.split())]
        turns.append(Turn(index % 2, words, at, words[-1].end))
        at = words[-1].end + 3100
    return turns


def whole(turns):
    return " ".join(turn.text for turn in turns)


def whisperx(turns):
    def words(turn):
        return [{"word": w.text, **w.seconds(), "score": 0.5, "speaker": f"S{turn.speaker}"} for w in turn.words]

    segments = [{**t.seconds(), "text": f" {t.text}", "words": words(t), "speaker": f"S{t.speaker}"} for t in turns]
    return {"segments": segments, "word_segments": [word for turn in turns for word in words(turn)], "language": "en"}


def faster_whisper(turns):
    def words(turn):
        return [{**w.seconds(), "word": f" {w.text}", "probability": 0.6} for w in turn.words]

    return [{"id": 1, **t.seconds(), "text": f" {t.text}", "tokens": [7, 8], "words": words(t)} for t in turns]


def whisper(turns):
    return {"text": f" {whole(turns)}", "segments": faster_whisper(turns), "language": "en"}


def openai(turns):
    words = [{"word": w.bare, **w.seconds()} for turn in turns for w in turn.words]
    segments = [{**t.seconds(), "text": f" {t.text}"} for t in turns]
    return {"task": "transcribe", "language": "english", "text": whole(turns), "segments": segments, "words": words}


def clock(milliseconds, separator=","):
    seconds, rest = divmod(milliseconds, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{separator}{rest:03}"


def cpp_times(start, end):
    return {"timestamps": {"from": clock(start), "to": clock(end)}, "offsets": {"from": start, "to": end}}


def whisper_cpp(turns):
    def tokens(word):
        yield {"text": f" {word.bare}", **cpp_times(word.start, word.end), "p": 0.6}
        if word.mark:
            yield {"text": word.mark, **cpp_times(word.end, word.end), "p": 0.9}

    def entry(turn):
        listed = [{"text": "[_BEG_]", "p": 1}, *(token for word in turn.words for token in tokens(word))]
        return {**cpp_times(turn.start, turn.end), "text": f" {turn.text}", "tokens": listed}

    return {"result": {"language": "en"}, "transcription": list(map(entry, turns))}


def whisper_cpp_words(turns):
    def entry(word):
        token = {"text": f" {word.text}", **cpp_times(word.start, word.end)}
        return {**token, "tokens": [{**token, "p": 0.6}]}

    return {"transcription": [entry(word) for turn in turns for word in turn.words]}


def hugging_face(turns):
    chunks = [{"text": f" {w.text}", "timestamp": [w.start / 1000, w.end / 1000]} for t in turns for w in t.words]
    return {"text": f" {whole(turns)}", "chunks": chunks}


def deepgram_words(turn):
    extra = {"confidence": 0.6, "speaker": turn.speaker}
    return [{"word": w.bare.lower(), **w.seconds(), **extra, "punctuated_word": w.text} for w in turn.words]


def deepgram_alternative(turns):
    paragraphs = [
        {"sentences": [{"text": t.text, **t.seconds()}], "num_words": len(t.words), **t.seconds()} for t in turns
    ]
    labelled = "\n" + "\n\n".join(f"Speaker {t.speaker}: {t.text}" for t in turns)
    words = [word for turn in turns for word in deepgram_words(turn)]
    return {
        "transcript": whole(turns),
        "words": words,
        "paragraphs": {"transcript": labelled, "paragraphs": paragraphs},
    }


def deepgram(turns):
    utterances = [
        {**t.seconds(), "channel": 0, "transcript": t.text, "words": deepgram_words(t), "speaker": t.speaker}
        for t in turns
    ]
    channels = [{"alternatives": [deepgram_alternative(turns)]}]
    return {"metadata": {"channels": 1}, "results": {"channels": channels, "utterances": utterances}}


def deepgram_channels(turns):
    channels = [{"alternatives": [deepgram_alternative(turns[at::2])]} for at in (0, 1)]
    return {"results": {"channels": channels}}


def deepgram_stream(turns):
    def result(turn, words, is_final, speech_final):
        part = turn._replace(words=words)
        best = {"transcript": part.text, "words": deepgram_words(part)}
        return {
            "type": "Results",
            "is_final": is_final,
            "speech_final": speech_final,
            "channel": {"alternatives": [best]},
        }

    messages = []
    for turn in turns:
        first, rest = ([w for w in turn.words if (w.start > turn.start) == later] for later in (False, True))
        messages += [result(turn, first, False, False), result(turn, first, True, False)]
        messages += [result(turn, rest, True, True), {"type": "UtteranceEnd", "channel": [0, 1]}]
    return (*messages, {"type": "Metadata"})


def aws_items(turn, **named):
    for w in turn.words:
        best = {"confidence": "0.6", "content": w.bare}
        yield {"type": "pronunciation", "alternatives": [best], **aws_times(w), **named}
        if w.mark:
            yield {"type": "punctuation", "alternatives": [{"confidence": "0.0", "content": w.mark}], **named}


def aws_times(said):
    return {"start_time": f"{said.start / 1000:.3f}", "end_time": f"{said.end / 1000:.3f}"}


def aws(turns, key="speaker_label", prefix="spk"):
    items, stretches, labelled = [], [], []
    for turn in turns:
        named = {key: f"{prefix}_{turn.speaker}"}
        own = [{"id": len(items) + at, **item} for at, item in enumerate(aws_items(turn, **named))]
        items += own
        stretches.append({"transcript": turn.text, **aws_times(turn), **named, "items": [each["id"] for each in own]})
        labelled.append({**aws_times(turn), **named, "items": [{**named, **aws_times(w)} for w in turn.words]})
    results = {"transcripts": [{"transcript": whole(turns)}], "items": items, "audio_segments": stretches}
    if key == "speaker_label":
        return {"jobName": "j", "results": {**results, "speaker_labels": {"segments": labelled}}, "status": "COMPLETED"}
    channels = [{key: name, "items": [each for each in items if each[key] == name]} for name in ("ch_0", "ch_1")]
    return {"jobName": "j", "results": {**results, "channel_labels": {"channels": channels}}}


def aws_channels(turns):
    return aws(turns, "channel_label", "ch")


def aws_unlabelled_channels(turns):
    channels = [
        {"channel_label": f"ch_{at}", "items": [item for turn in turns[at::2] for item in aws_items(turn)]}
        for at in (0, 1)
    ]
    items = [item for turn in turns for item in aws_items(turn)]
    transcripts = [{"transcript": whole([*turns[::2], *turns[1::2]])}]
    return {"results": {"transcripts": transcripts, "channel_labels": {"channels": channels}, "items": items}}


def azure_forms(turns):
    plain = " ".join(turn.plain for turn in turns).lower()
    return {"lexical": plain, "itn": plain, "maskedITN": plain, "display": whole(turns)}


def azure(turns):
    def times(said):
        start, length = said.start, said.end - said.start
        ticks = {"offsetInTicks": start * 1e4, "durationInTicks": length * 1e4}
        return {"offsetMilliseconds": start, "durationMilliseconds": length, **ticks}

    def phrase(turn):
        words = [{"word": w.bare.lower(), **times(w), "confidence": 0.6} for w in turn.words]
        shown = [{"displayText": w.text, **times(w)} for w in turn.words]
        best = {**azure_forms([turn]), "words": words, "displayWords": shown}
        return {"recognitionStatus": "Success", "channel": 0, "speaker": turn.speaker, **times(turn), "nBest": [best]}

    combined = [{"channel": 0, **azure_forms(turns)}]
    return {"combinedRecognizedPhrases": combined, "recognizedPhrases": list(map(phrase, turns))}


def google(turns):
    def words(turn, **named):
        times = [{"startTime": f"{w.start / 1000:.3f}s", "endTime": f"{w.end / 1000:.3f}s"} for w in turn.words]
        return [{**each, "word": w.text, **named} for each, w in zip(times, turn.words, strict=True)]

    results = [{"alternatives": [{"transcript": t.text, "confidence": 0.6, "words": words(t)}]} for t in turns]
    repeated = [word for turn in turns for word in words(turn, speakerTag=turn.speaker + 1)]
    return {"results": [*results, {"alternatives": [{"words": repeated}]}], "totalBilledTime": "90s"}


def watson(turns):
    messages = []
    for turn in turns:
        stamps = [[w.text, w.start / 1000, w.end / 1000] for w in turn.words]
        best = {
            "transcript": f"{turn.text} ",
            "timestamps": stamps,
            "word_confidence": [[w.text, 0.6] for w in turn.words],
        }
        labels = [{**w.seconds("from", "to"), "speaker": turn.speaker} for w in turn.words]
        messages += [
            {"result_index": 0, "results": [{"final": True, "alternatives": [best]}]},
            {"speaker_labels": labels},
        ]
    return tuple(messages)


def vosk(turns):
    return tuple(
        {"result": [{"conf": 0.6, **w.seconds(), "word": w.text} for w in t.words], "text": t.text} for t in turns
    )


def assemblyai(turns):
    def timed(said, turn):
        return {
            "text": said.text,
            "start": said.start,
            "end": said.end,
            "confidence": 0.6,
            "speaker": "AB"[turn.speaker],
        }

    utterances = [{**timed(t, t), "words": [timed(w, t) for w in t.words]} for t in turns]
    words = [timed(w, t) for t in turns for w in t.words]
    moods = [{**timed(t, t), "sentiment": "NEUTRAL"} for t in turns]
    listed = {"words": words, "utterances": utterances, "sentiment_analysis_results": moods}
    return {"id": "x", "status": "completed", "error": None, "text": whole(turns), **listed}


def assemblyai_stream(turns):
    def message(turn, is_formatted):
        words = [
            {"text": w.text if is_formatted else w.bare.lower(), "start": w.start, "end": w.end} for w in turn.words
        ]
        state = {"turn_order": turn.start, "turn_is_formatted": is_formatted, "end_of_turn": True}
        return {"type": "Turn", **state, "transcript": " ".join(word["text"] for word in words), "words": words}

    return ({"type": "Begin"}, *(message(turn, each) for turn in turns for each in (False, True)))


def speechmatics_items(turn):
    for w in turn.words:
        best = {"confidence": 0.6, "content": w.bare, "speaker": f"S{turn.speaker}"}
        yield {"type": "word", **w.seconds("start_time", "end_time"), "alternatives": [best]}
        if w.mark:
            times = {"start_time": w.end / 1000, "end_time": w.end / 1000}
            mark = {"type": "punctuation", "attaches_to": "previous", "is_eos": w.mark != ",", **times}
            yield {**mark, "alternatives": [{**best, "content": w.mark}]}


def speechmatics(turns):
    return {"format": "2.9", "results": [item for turn in turns for item in speechmatics_items(turn)]}


def rev(turns):
    def elements(word):
        yield {"type": "text", "value": word.bare, **word.seconds("ts", "end_ts"), "confidence": 0.6}
        yield from ({"type": "punct", "value": value} for value in (*word.mark, " "))

    return {
        "monologues": [
            {"speaker": t.speaker, "elements": [e for w in t.words for e in elements(w)][:-1]} for t in turns
        ]
    }


def nemo(turns):
    def line(at, turn):
        stamps = {"word": [{"word": w.text, **w.seconds()} for w in turn.words], "segment": [{"segment": turn.text}]}
        rated = {"word_confidence": [0.6] * len(turn.words)}
        return {"audio_filepath": f"/data/{at}.wav", "text": "the reference", "pred_text": turn.text, **stamps, **rated}

    return tuple(line(at, turn) for at, turn in enumerate(turns))


def sherpa(turns):
    def result(turn):
        starts, lengths = [w.start / 1000 for w in turn.words], [(w.end - w.start) / 1000 for w in turn.words]
        columns = {"timestamps": starts, "durations": lengths, "ys_log_probs": [-0.5] * len(starts)}
        return {"text": f" {turn.text}", "tokens": [f"\u2581{w.text}" for w in turn.words], **columns, "words": []}

    return tuple(map(result, turns))


def ctm(turns):
    rows = ((turn, word) for turn in turns for word in turn.words)
    lines = (
        f"call\tA {w.start / 1000:.3f} {(w.end - w.start) / 1000:.3f} {w.text} 0.60 lex S{t.speaker}\n" for t, w in rows
    )
    return ";; a comment\n" + "".join(lines)


def espnet(turns):
    outputs = (
        [{"rec_text": "\u2581".join(["", *t.text.split()]) + "<eos>", "score": -1, "text": "other"}] for t in turns
    )
    return {"utts": {f"u{at}": {"output": output, "utt2spk": f"S{at % 2}"} for at, output in enumerate(outputs)}}


def nbest(turns):
    return tuple({"id": f"u{t.start}", "hypotheses": [{"text": t.text, "score": -1}], "note": [1.50]} for t in turns)


def srt(turns):
    cues = (
        f"{n}\n{clock(t.start)} --> {clock(t.end)}\n[S{t.speaker}]: <i>{t.text}</i>\n" for n, t in enumerate(turns, 1)
    )
    return "\n".join(cues)


def vtt(turns):
    cues = (f"{clock(t.start, '.')} --> {clock(t.end, '.')} align:start\n<v S{t.speaker}>{t.text}\n" for t in turns)
    return "\n".join(["WEBVTT\nKind: captions\n", "NOTE it was met forming\n", *cues])


WITH_SPEAKERS = [whisperx, deepgram, deepgram_stream, aws, azure, google, watson, assemblyai, speechmatics, rev, ctm]
WITH_CHANNELS = [deepgram_channels, aws_channels, aws_unlabelled_channels]
WITH_WORD_TIMES = [*WITH_SPEAKERS, *WITH_CHANNELS, whisper, faster_whisper, openai, whisper_cpp, whisper_cpp_words]
WITH_WORD_TIMES += [hugging_face, vosk, assemblyai_stream, nemo, sherpa]
VENDORS = [*WITH_WORD_TIMES, espnet, nbest, srt, vtt]


def as_text(sample):
    """A tuple is a stream, with a message a line."""
    if isinstance(sample, tuple):
        return "".join(json.dumps(message) + "\n" for message in sample)
    return sample if isinstance(sample, str) else json.dumps(sample, indent=1)
