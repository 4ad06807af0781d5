"""NAME_link.h, NAME_link.c and the two example sketches."""

from contextlib import suppress
from dataclasses import asdict

from pydantic import TypeAdapter, ValidationError

from codegen.emit.codec_source import Codec, Files, recorded, settings_lines
from codegen.emit.ctext import Table, literal
from codegen.emit.demodulator_tables import bit_table, code_settings, demodulator_tables
from codegen.emit.splicing import splice
from pysim.link.firmware.acquisition import SHAPE_BINS
from pysim.link.firmware.frame import PREAMBLE
from pysim.link.firmware.link_receiver import Link
from pysim.link.firmware.settings import (
    BIN_TICKS,
    GEARS,
    LEAST_SAMPLES,
    MOST_SAMPLES,
    MOST_TAPS,
    NOISE_SLOTS,
    PREDICTORS,
)
from pysim.support.bits import from_bits
from pysim.support.errors import InputError


def link_files(codec: Codec, link: Link) -> Files:
    preamble = link.preamble
    tables = (
        bit_table("preamble", PREAMBLE),
        Table("shape", preamble.shape, 8, per_row=16, signed=True),
    )
    defines = {
        "PREAMBLE_END": literal(int(from_bits(PREAMBLE[-32:], 32)[0]), 32),
        "LEAST_LIKENESS": preamble.least_likeness,
        "TIMING_PER_LEAN": preamble.timing_per_lean,
        "RANGE_PER_MATCH": preamble.range_per_match,
        "OFFSET_AT_MATCH": preamble.offset_at_match,
        "MOST_MISFIT": f"{preamble.most_misfit}u",
    }
    settings = settings_lines(asdict(link))
    generated = code_settings(codec.code) | {
        "link_settings.h": codec.render("testbed/link_settings.h", link=link, settings=settings),
        "link_tables.h": demodulator_tables(codec, link.demodulator, defines, *tables),
    }
    banner = codec.render("banner")
    return {
        f"{codec.code.name}_link.{s}": banner + splice(codec, f"link.{s}", generated) for s in "hc"
    }


def sketches(codec: Codec) -> Files:
    paths = [f"examples/{name}/{name}.ino" for name in ("Transmitter", "Receiver")]
    return {path: splice(codec, path, {}) for path in paths}


def recorded_link(header: str, source: str) -> Link | None:
    """The settings in a link's header. None for a link by hand or from 0.1, which has no model."""
    table = recorded("Link", header, source)
    if not table or "demodulator" not in table:
        return None
    with suppress(ValidationError):
        link = TypeAdapter(Link).validate_python(table)
        settings = link.demodulator
        if (
            LEAST_SAMPLES <= link.samples <= MOST_SAMPLES
            and settings.sample_ticks == round(2 * BIN_TICKS / link.samples)
            and (len(settings.predictor), len(link.preamble.shape)) == (PREDICTORS, SHAPE_BINS)
            and [*map(len, settings.response)] in ([4] * n for n in range(1, MOST_TAPS + 1))
            and [*map(len, settings.noise)] == [3] * (1 << NOISE_SLOTS)
            and [*map(len, settings.gears)] == [3] * GEARS
        ):
            return link
    raise InputError(f"{source}: its comment of link settings is damaged. Restore it.")
