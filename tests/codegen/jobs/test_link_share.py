"""What `link` counts as delivered, and the figures that it gives with the count."""

import pytest
from scipy import stats

from codegen.run.link_firmware import LinkFirmware
from molcodec import link_delivery, load_channel

CLEAN = load_channel(slot=2, molecules=20_000, memory=3, noise_std=10)


def test_only_the_payload_that_was_sent_counts_as_delivered(monkeypatch):
    deliver, corrupt = LinkFirmware.deliver, iter([False, True, False, False] * 3)

    def with_undetected_errors(*arguments):
        [payload] = deliver(*arguments)
        return [bytes(byte ^ 1 for byte in payload) if next(corrupt) else payload]

    monkeypatch.setattr(LinkFirmware, "deliver", with_undetected_errors)
    [row] = link_delivery("uncoded", CLEAN, frames=12, payload_bytes=2)
    assert (row["delivered"], row["share"]) == (9, 0.75)
    exact = stats.binomtest(9, 12).proportion_ci(0.95, "exact")
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(exact))
    # The preamble; the length, two bytes and the CRC; and the rest.
    slots = 40 + 8 * (1 + 2 + 2) + 4
    assert (row["frame_slots"], row["frame_seconds"]) == (slots, 2 * slots)


@pytest.mark.slow
@pytest.mark.parametrize("drift", [{"clock_error": 0.1}, {"gain": 0.001}])
def test_a_drift_far_past_what_the_receiver_follows_loses_the_frames(drift):
    assert link_delivery("uncoded", CLEAN, frames=5, **drift)[0]["delivered"] == 0
