"""Hand-written C made into one self-contained file with a code's own prefix."""

import re
from collections.abc import Mapping

from codegen.emit.codec_source import Codec
from codegen.emit.ctext import Table, literal
from codegen.emit.resources import FIRMWARE, firmware_text
from pysim.link.tracker import WINDOW, Tuning
from pysim.support.bits import pattern


def splice(codec: Codec, file: str, generated: Mapping[str, str]) -> str:
    """The file of firmware_c/, with the text of each generated or sibling file that it includes."""
    name, pieces = codec.code.name, []
    prefixes = {"codec": name, "CODEC": name.upper()}
    for piece in re.split(r'^(#include ".*")$', firmware_text(file), flags=re.MULTILINE):
        included = piece.split('"')[1] if piece.startswith('#include "') else ""
        if included in generated:
            pieces.append(generated[included].strip())
        elif included and (FIRMWARE / included).is_file():
            pieces.append(splice(codec, included, generated).strip())
        else:
            pieces.append(re.sub(r'\b(codec|CODEC)(?=_|\.h")', lambda m: prefixes[m[0]], piece))
    return "".join(pieces)


def tracker_tables(
    codec: Codec, tuning: Tuning, defines: Mapping[str, object], *tables: Table
) -> str:
    history = tuning.history
    notes = [f"decide after {pattern(past, history)}" for past in range(1 << history)]
    notes += [
        f"{error} after {pattern(slots, history + 1)}"
        for slots in range(2 << history)
        for error in ("clock", "gain", "baseline")
    ]
    weights = [weight for row in tuning.rows for weight in row]
    rows = Table("tracker_rows", weights, 8, notes, per_row=WINDOW + 1, signed=True)
    common = {
        "SAMPLE_TICKS": tuning.sample_ticks,
        "BIN_TICKS": tuning.bin_ticks,
        "SMOOTHING": tuning.smoothing,
        **dict(zip(("CLOCK_SHIFT", "GAIN_SHIFT", "BASE_SHIFT"), tuning.shifts, strict=True)),
        "MOST_DELAY": tuning.most_delay,
        "HISTORY": history,
        "USED_SLOTS": literal(codec.code.used_slots),
    }
    return codec.render(
        "testbed/tracker_tables", defines=common | dict(defines), tables=[rows, *tables]
    )
