#include "codec_replay.h"

#include "replay_tables.h"

#include "fixed_point.c"

#include "demodulator.c"

#include "survivors.c"

#define CODEC_EVIDENCE_SHIFT 5 /* the evidence is a mean over 32 slots */

void codec_replay_init(codec_replay *rx)
{
    codec_clear(rx, sizeof *rx);
    rx->skip = CODEC_REPLAY_SKIP;
    rx->bins_to_skip = CODEC_FIRST_BINS;
    rx->is_clock_held = CODEC_CLOCK_STARTS_HELD;
    rx->demodulator.phase = CODEC_FIRST_PHASE;
    rx->demodulator.offset = CODEC_FIRST_OFFSET;
    rx->demodulator.range = CODEC_FIRST_RANGE;
    codec_start_survivors(&rx->survivors, CODEC_SLOTS_BEFORE);
}

/* A clock that is held starts to follow once the timing errors lean one way for long enough. */
static void codec_steer(codec_replay *rx, int16_t early)
{
    if (!rx->is_clock_held) {
        codec_follow_clock(&rx->demodulator, early);
        return;
    }
    rx->evidence = (int16_t)(rx->evidence + ((8 * (int32_t)early - rx->evidence) >> CODEC_EVIDENCE_SHIFT));
    if (rx->evidence > CODEC_MOST_EVIDENCE || rx->evidence < -CODEC_MOST_EVIDENCE) {
        rx->is_clock_held = false;
        rx->demodulator.age = CODEC_LOOP_LAG;
    }
}

bool codec_replay_push(codec_replay *rx, uint16_t sample, codec_message *message)
{
    codec_demodulator *const demodulator = &rx->demodulator;
    codec_survivors *const survivors = &rx->survivors;
    bool has_message = false;

    if (rx->skip != 0) {
        rx->skip--;
        return false;
    }
    if (!codec_take_sample(demodulator, sample))
        return false;
    codec_end_bin(demodulator);
    if (rx->bins_to_skip != 0) {
        rx->bins_to_skip--;
        return false;
    }
    if (!codec_take_level(demodulator, codec_whitened(demodulator)))
        return false;
    if (rx->trained < CODEC_TRAINING_SLOTS) {
        const uint8_t known = CODEC_BIT(codec_training, rx->trained);

        codec_start_survivors(survivors, (uint16_t)((unsigned)survivors->best << 1 | known));
        rx->trained++;
    } else {
        has_message = codec_decide(survivors, demodulator);
    }
    codec_steer(rx, codec_follow_levels(demodulator, survivors->best));
    if (has_message)
        *message = survivors->message;
    return has_message;
}
