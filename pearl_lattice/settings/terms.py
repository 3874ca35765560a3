"""The settings for term lists, and for a grammar's lists. What was fitted is in model/builtin/terms.json."""

# Compiling a list.
CACHED_LISTS = 3  # of the largest size that the limits allow; a model keeps as many terms in shorter ones
TERM_LETTERS = 50  # that count as one term, so that the limit bounds the work
LIST_OVERHEAD_TERMS = 100  # what an empty index weighs
PART_LETTERS = 5  # a shorter word of a phrase is too like too many others to be put in alone
INITIALISM_LETTERS = 4  # in a list that is all capitals, a term of no more may be said letter by letter
SHOUTED_TERMS, SHOUTED_LETTERS = 5, 7  # with so many terms longer than this and no small letter, case means nothing

# Matching.
SPARE_WORDS = 3  # a stretch may have so many more words than the longest term: `Timaeus` as `to me as a`
MOST_WORDS = 10  # of a stretch
QUERIED_RIVALS = 5  # the recognizer's best strings, whose own words are matched too
ALIGNED_FORMS = 16  # for each stretch, of those that share most letters and sounds with it
NEAREST_FORMS = 3  # that are kept of those
LEAST_ODDS = 3.0  # log odds in phones and in letters together; under this, even a list of one gives no change
LEAST_SCREEN_ODDS = -2.0  # log odds, for a match to be judged
JUDGED_PER_PLACE = 4  # matches over one word

# The choice.
PARTLY_RIGHT_WORTH = 0.5  # of the right term over a word too many or too few, against 1 for a right change
LEAST_RIGHT_SHARE = 0.3  # of the chance that the term was said, that it was said over just these words
IDLE_COST = 0.25  # of a wrong term in place of wrong words: it adds no error, but it looks sure
BREAK_COST = 1.2  # of a wrong term in place of right words
SHORT_LIST_ODDS = 0.8  # taken from a term's log odds, where a short list would replace one ordinary word
SHORT_LIST_TERMS = 300, 1000  # that holds in full up to the first size, and not at all from the second
USUAL_BONUS_NATS = 5.0  # a term with this bonus is put in as readily as one with none
ODDS_PER_BONUS_NAT = 0.5  # what each nat above that adds to its log odds
GIVEN_SOUND_ODDS = 3.0  # where the recognizer wrote the very words that the user gave as a term's sound
NAME_CONTEXT_NATS = -2.5  # an ordinary word that suits its place so much better than a name does, stays
SMALL_LETTER_CONTEXT_NATS = 0.0  # the same, where a recognizer that writes capitals gave it none
LOOK_ALIKE_NATS, LOOK_ALIKE_LETTERS = -13.0, 8  # a real word so rare stays against a term so long that sounds otherwise
LOOK_ALIKE_GROWTH = (
    0.14  # from a recognizer that writes no capitals, only if their phones differ in count by this share
)
SHOWN_CHANCE = 0.1  # a term that is less likely is not even listed among the dropped changes
RARE_NATS = -11.5  # a word under one in 100,000 is one that a list might hold
COMMON_NATS = -7.5  # a word over one in 2,000 keeps its own spelling, whatever a list has: `us` is not `US`
SET_PHRASE_NATS = -18.0  # ordinary words this unlikely together are the listed phrase, and get its capitals

# Fragment queries.
TERM_SHARE = 0.02  # of each next word's probability, that the whole list has at most
MOST_TERM_CHANCE = 2e-4  # that one term has, or a short list would make its terms commoner than most words
MOST_EAGER_SHARE = 0.5  # that the list has, whatever its bonuses
SUREST_TERM = 0.9  # that a term goes on once it is begun: a first name is also said alone

# A grammar's lists.
NEAREST_ENTRIES = 6  # for each stretch of words
VARIANT_PHONES = 2  # the most by which two pronunciations of one name differ
HOMOPHONE_LETTERS = 4  # and the most by which two spellings of it differ in length
SHORTLIST = 24  # entries of each list that the search by sound is given
