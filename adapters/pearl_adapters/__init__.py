"""Speech recognizers joined to pearl-lattice, one module each: pocketsphinx, ctc, whisper, vosk and kaldi.

Each takes a `Model` from `pearl_lattice.load`, or a `Client` of a server, and answers with `Result`s. `audio` reads
sound and `pauses` cuts it into utterances. Modules whose names start with an underscore may change.
"""
