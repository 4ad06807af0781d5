"""Hand-written C made into one self-contained file with a code's own prefix."""

import re
from collections.abc import Mapping

from codegen.emit.codec_source import Codec
from codegen.emit.resources import FIRMWARE, firmware_text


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
