"""How much say a trained model gets in one utterance.

The judge reads a lattice's scores as the recognizer's own opinion. Ours hold the model's too, so a model that does not
fit would vouch for its own changes. The worse it explains the speech, the less of its score stays in the lattice.
"""

import math
from dataclasses import replace

from pearl_lattice import Options

# In nats a letter. A closed domain's model needs about 0.5 for its own speech, general English 1.3, a wrong domain 2.
_TRUSTED_NATS, _FOREIGN_NATS = 0.85, 1.5
_GRACE_LETTERS = 20  # more to spread the sound's cost over, since one misheard word may be all of a short answer
_DEFAULT_CAUTION = 1.0


def trust_in(found: str, heard: str, language_nats: float, sound_nats: float, options: Options) -> float:
    """From 0 to 1, by what the words that the search `found` cost the model and the network."""
    if options.caution == 0:  # the caller asks for the search's best
        return 1.0
    letters = min(len(found), len(heard))  # or dropping what it cannot explain would earn a model trust
    nats = language_nats / (letters + 1) + sound_nats / (letters + _GRACE_LETTERS)
    share = (_FOREIGN_NATS - nats) / (_FOREIGN_NATS - _TRUSTED_NATS)
    return min(max(share, 0.0), 1.0)


def wary(options: Options, trust: float) -> Options:
    """With no trust at all, only the user's terms are put in."""
    caution = _DEFAULT_CAUTION if options.caution is None else options.caution
    return replace(options, caution=caution / trust if trust else math.inf)
