#include "codec_replay.h"

#include "replay_tables.h"

#include "tracker.c"

void codec_replay_init(codec_replay *rx)
{
    rx->tracker.until = CODEC_FIRST_BIN;
    rx->tracker.level = rx->tracker.drift = 0;
    rx->tracker.sum = 0;
    rx->tracker.base = CODEC_BASE;
    rx->tracker.range = CODEC_RANGE;
    rx->tracker.pattern = 0;
    rx->skip = CODEC_REPLAY_SKIP;
    rx->trained = 0;
    rx->place = 0;
    rx->bins_left = 5;
}

bool codec_replay_push(codec_replay *rx, uint16_t sample, codec_message *message)
{
    if (rx->skip != 0) {
        rx->skip--;
        return false;
    }
    if (!codec_take(&rx->tracker, sample) || --rx->bins_left != 0)
        return false;
    rx->bins_left = 2;
    if (rx->trained < CODEC_TRAINING_SLOTS) {
        const uint8_t known = CODEC_READ8(codec_training[rx->trained >> 3]);

        codec_follow(&rx->tracker, (uint8_t)(known >> (~rx->trained++ & 7u)) & 1u);
        return false;
    }
    if (rx->place == 0) {
        rx->place = (codec_word)((codec_word)1 << (CODEC_N - 1));
        rx->word = 0;
    }

    const uint8_t slot = (rx->place & CODEC_USED_SLOTS) && codec_decide(&rx->tracker);

    codec_follow(&rx->tracker, slot);
    if (slot)
        rx->word |= rx->place;
    rx->place >>= 1;
    if (rx->place != 0)
        return false;
    *message = codec_decode(rx->word);
    return true;
}
