"""What stands between two emulated boards, and what a user does to a sketch."""

from dataclasses import replace

import numpy as np

from benchmarks.rigs import RIGS


def time_scaled(name, slot, **changes):
    """The rig, run faster so that its slot is this long."""
    rig = RIGS[name]
    assert not rig.is_held_out
    scale = slot / rig.slot
    return replace(
        rig,
        response=lambda t: rig.response(t / scale),
        slot=slot,
        release_time=rig.release_time * scale,
        rate=rig.rate / scale,
        slow_noise_time=rig.slow_noise_time * scale,
        **changes,
    )


def sensed(rig, opens, closes, seconds, delay=0.0):
    """The rig's readings, for a sender that starts `delay` after the board that reads them."""
    return rig.sense(opens + delay, closes + delay, seconds, np.random.default_rng(0))


def example(library, name):
    return library / "examples" / name / f"{name}.ino"


def edit(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))


def frames_in(lines):
    return [line for line in lines if not line.startswith("# ")]
