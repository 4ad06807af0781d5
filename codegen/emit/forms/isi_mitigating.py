"""ISI-mitigating codewords by enumerative coding, in place of a stored codebook.

In order of value, the codebook is the spaced words that leave the last usable slot empty, and from
the first that fills it, every spaced word. A word's rank is a sum of counts, one for each 1.
"""

from codegen.emit.ctext import Table
from codegen.emit.forms.base import SYMBOL_FUNCTIONS, Form, Part
from pysim.codes.code import Code
from pysim.codes.families.isi_mitigating import SmearDecoder
from pysim.codes.families.spaced import count_spaced, fewest_slots


def _counting(code: Code, function: str) -> Part | None:
    if not isinstance(code.decoder, SmearDecoder):
        return None
    level, words = code.decoder.level, code.words[0]
    used = fewest_slots(len(words), level)
    counts = [count_spaced(slots, level) for slots in reversed(range(used))]
    table = Table("spaced_counts", [*counts, 1], code.k, per_row=8, decimal=True)
    values = {
        "level": level,
        "used": used,
        "first_run": next(i for i, word in enumerate(words) if word >> (code.n - used) & 1),
        "skipped": count_spaced(used, level) - len(words),
    }
    return Part(f"symbol/spaced_{function}.c", (table,), values)


SPACED = Form("spaced_counting", SYMBOL_FUNCTIONS, _counting, portable=True)
