"""NAME_link.h, NAME_link.c and the two example sketches."""

from contextlib import suppress
from dataclasses import asdict

from pydantic import TypeAdapter

from codegen.emit.codec_source import Codec, Files, recorded, settings_lines
from codegen.emit.ctext import Table, literal
from codegen.emit.demodulator_tables import bit_table, demodulator_tables
from codegen.emit.splicing import splice
from pysim.link.firmware.acquisition import TEMPLATE_BINS
from pysim.link.firmware.frame import PREAMBLE
from pysim.link.firmware.link_receiver import Link, run_length_limits
from pysim.link.firmware.settings import (
    BANDWIDTHS,
    BIN_TICKS,
    MAX_SAMPLES,
    MAX_TAPS,
    MIN_SAMPLES,
    NOISE_SLOTS,
    PREDICTOR_ORDER,
)
from pysim.link.firmware.trellis import MAX_PATHS
from pysim.support import tomlfile
from pysim.support.bits import from_bits
from pysim.support.errors import InputError


def link_files(codec: Codec, link: Link) -> Files:
    assert link.recovery
    templates, notes = link.templates, ["the first template", "the last"]
    lock_settings = [
        setting
        for each in templates
        for setting in (
            each.threshold,
            each.early_late_gain,
            each.agc_per_dot_product,
            each.offset_at_lock,
        )
    ]
    tables = (
        bit_table("preamble", PREAMBLE),
        Table(
            "templates",
            [bin for each in templates for bin in each.bins],
            8,
            per_row=20,
            signed=True,
        ),
        Table("lock_settings", lock_settings, 16, notes, per_row=4, signed=True),
    )
    suspect_run_length, max_run_length = run_length_limits(codec.code)
    defines = {
        "PREAMBLE_END": literal(int(from_bits(PREAMBLE[-32:], 32)[0]), 32),
        "MAX_PREAMBLE_METRIC": f"{link.max_preamble_metric}u",
        "SUSPECT_RUN_LENGTH": f"{suspect_run_length}u",
        "MAX_RUN_LENGTH": f"{max_run_length}u",
        "EXPECTED_RESIDUAL": f"{link.recovery.expected_residual}u",
        "MAX_RESIDUAL": f"{link.recovery.max_residual}u",
    }
    settings, follows_state = settings_lines(asdict(link)), bool(link.trellis_paths)
    generated = {
        "link_settings.h": codec.render("testbed/link_settings.h", link=link, settings=settings),
        "link_tables.h": demodulator_tables(
            codec, link.demodulator, defines, *tables, follows_state=follows_state
        ),
    }
    banner = codec.render("banner")
    switches = {
        "LINK_FALLING": link.falling,
        "LINK_HAS_STATE": bool(codec.code.states),
        "FOLLOWS_STATE": follows_state,
    }
    return {
        f"{codec.code.name}_link.{s}": banner + splice(codec, f"link.{s}", generated, **switches)
        for s in "hc"
    }


def _from_0_2(table: tomlfile.Table) -> tomlfile.Table:
    """The settings that 0.2 recorded, in today's names."""
    preamble, demodulator = table["preamble"], dict(table["demodulator"])
    demodulator["max_level_error"] = demodulator.pop("most_error")
    demodulator["loop_gains"] = demodulator.pop("gears")
    template = {
        "bins": preamble["shape"],
        "threshold": preamble["least_likeness"],
        "early_late_gain": preamble["timing_per_lean"],
        "agc_per_dot_product": preamble["range_per_match"],
        "offset_at_lock": preamble["offset_at_match"],
    }
    return table | {
        "demodulator": demodulator,
        "templates": [template],
        "max_preamble_metric": preamble["most_misfit"],
    }


def recorded_link(header: str, source: str) -> Link | None:
    """The settings in a link's header. None for a link by hand or from 0.1, which has no model."""
    table = recorded("Link", header, source)
    if not table or "demodulator" not in table:
        return None
    with suppress(KeyError, TypeError, ValueError):
        link = TypeAdapter(Link).validate_python(_from_0_2(table) if "preamble" in table else table)
        settings, templates = link.demodulator, 2 if link.recovery else 1
        if (
            MIN_SAMPLES <= link.samples <= MAX_SAMPLES
            and settings.sample_ticks == round(2 * BIN_TICKS / link.samples)
            and 0 <= link.trellis_paths <= MAX_PATHS
            and len(settings.predictor) == PREDICTOR_ORDER
            and [len(each.bins) for each in link.templates] == [TEMPLATE_BINS] * templates
            and [*map(len, settings.response)] in ([4] * n for n in range(1, MAX_TAPS + 1))
            and [*map(len, settings.noise)] == [3] * (1 << NOISE_SLOTS)
            and [*map(len, settings.loop_gains)] == [3] * BANDWIDTHS
        ):
            return link
    raise InputError(f"{source}: its comment of link settings is damaged. Restore it.")
