"""NAME_link.h, NAME_link.c and the two example sketches."""

from contextlib import suppress
from dataclasses import asdict

from pydantic import TypeAdapter, ValidationError

from codegen.emit.codec_source import Codec, Files, recorded, settings_lines
from codegen.emit.ctext import Table, literal
from codegen.emit.demodulator_tables import bit_table, demodulator_tables
from codegen.emit.splicing import splice
from pysim.link.firmware.acquisition import TEMPLATE_BINS
from pysim.link.firmware.frame import PREAMBLE
from pysim.link.firmware.link_receiver import Link
from pysim.link.firmware.settings import (
    BANDWIDTHS,
    BIN_TICKS,
    MAX_SAMPLES,
    MAX_TAPS,
    MIN_SAMPLES,
    NOISE_SLOTS,
    PREDICTOR_ORDER,
)
from pysim.support import tomlfile
from pysim.support.bits import from_bits
from pysim.support.errors import InputError

_NAMES_IN_0_2 = {
    "most_error": "max_level_error",
    "gears": "loop_gains",
    "shape": "template",
    "least_likeness": "correlation_threshold",
    "timing_per_lean": "early_late_gain",
    "range_per_match": "agc_per_dot_product",
    "offset_at_match": "offset_at_lock",
    "most_misfit": "max_preamble_metric",
}


def link_files(codec: Codec, link: Link) -> Files:
    preamble = link.preamble
    tables = (
        bit_table("preamble", PREAMBLE),
        Table("template", preamble.template, 8, per_row=16, signed=True),
    )
    defines = {
        "PREAMBLE_END": literal(int(from_bits(PREAMBLE[-32:], 32)[0]), 32),
        "CORRELATION_THRESHOLD": preamble.correlation_threshold,
        "EARLY_LATE_GAIN": preamble.early_late_gain,
        "AGC_PER_DOT_PRODUCT": preamble.agc_per_dot_product,
        "OFFSET_AT_LOCK": preamble.offset_at_lock,
        "MAX_PREAMBLE_METRIC": f"{preamble.max_preamble_metric}u",
    }
    settings = settings_lines(asdict(link))
    generated = {
        "link_settings.h": codec.render("testbed/link_settings.h", link=link, settings=settings),
        "link_tables.h": demodulator_tables(codec, link.demodulator, defines, *tables),
    }
    banner = codec.render("banner")
    switches = {"LINK_FALLING": link.falling, "LINK_HAS_STATE": bool(codec.code.states)}
    return {
        f"{codec.code.name}_link.{s}": banner + splice(codec, f"link.{s}", generated, **switches)
        for s in "hc"
    }


def sketches(codec: Codec) -> Files:
    paths = [f"examples/{name}/{name}.ino" for name in ("Transmitter", "Receiver")]
    return {path: splice(codec, path, {}) for path in paths}


def _with_current_names(table: tomlfile.Table) -> tomlfile.Table:
    return {
        _NAMES_IN_0_2.get(key, key): _with_current_names(each) if isinstance(each, dict) else each
        for key, each in table.items()
    }


def recorded_link(header: str, source: str) -> Link | None:
    """The settings in a link's header. None for a link by hand or from 0.1, which has no model."""
    table = recorded("Link", header, source)
    if not table or "demodulator" not in table:
        return None
    with suppress(ValidationError):
        link = TypeAdapter(Link).validate_python(_with_current_names(table))
        settings = link.demodulator
        if (
            MIN_SAMPLES <= link.samples <= MAX_SAMPLES
            and settings.sample_ticks == round(2 * BIN_TICKS / link.samples)
            and (len(settings.predictor), len(link.preamble.template))
            == (PREDICTOR_ORDER, TEMPLATE_BINS)
            and [*map(len, settings.response)] in ([4] * n for n in range(1, MAX_TAPS + 1))
            and [*map(len, settings.noise)] == [3] * (1 << NOISE_SLOTS)
            and [*map(len, settings.loop_gains)] == [3] * BANDWIDTHS
        ):
            return link
    raise InputError(f"{source}: its comment of link settings is damaged. Restore it.")
