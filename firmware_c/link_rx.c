/* rx->stage is SEARCHING, or the preamble's next slot while the loops train, or IN_FRAME. */
#define CODEC_SEARCHING 0
#define CODEC_IN_FRAME CODEC_PREAMBLE_SLOTS

CODEC_NOINLINE static void codec_restart_search(codec_link_rx *rx)
{
    rx->stage = CODEC_SEARCHING;
    rx->demodulator.drift = 0;
    codec_clear(&rx->now, sizeof rx->now);
}

void codec_link_rx_init(codec_link_rx *rx, uint8_t *payload, uint8_t capacity)
{
    codec_clear(rx, sizeof *rx);
    rx->payload = payload;
    rx->capacity = capacity;
}

/* Takes one of the preamble's last slots, and returns the known slots up to it. If they fit the
 * levels badly, the correlation peak was a false alarm.
 */
CODEC_NOINLINE static uint16_t codec_take_training_slot(codec_link_rx *rx)
{
    codec_search *const search = &rx->now.search;
    const uint8_t slots_left = (uint8_t)(CODEC_PREAMBLE_SLOTS - ++rx->stage);
    const uint16_t slots = (uint16_t)(CODEC_PREAMBLE_END >> slots_left);

    search->preamble_metric = (uint16_t)(search->preamble_metric + (codec_branch_metric(&rx->demodulator, slots) >> 6));
    if (search->preamble_metric > CODEC_MAX_PREAMBLE_METRIC) {
        rx->stage = CODEC_SEARCHING;
        search->peak_correlation = 0;
    } else if (rx->stage == CODEC_IN_FRAME) {
        codec_clear(&rx->now, sizeof rx->now);
        codec_start_survivors(&rx->now.frame.survivors, slots);
        rx->now.frame.crc = 0xFFFFu;
    }
    return slots;
}

/* True if the byte is the frame's last, or shows that the frame is too long. */
static bool codec_take_byte(codec_link_rx *rx, uint8_t byte)
{
    codec_frame *const frame = &rx->now.frame;
    const uint16_t at = frame->bytes_taken++;

    frame->crc = codec_crc(frame->crc, byte);
    if (at == 0) {
        frame->length = byte;
        return byte > rx->capacity; /* no first byte leaves a CRC of 0, so this frame fails */
    }
    if (at <= frame->length)
        rx->payload[at - 1] = byte;
    return at == frame->length + CODEC_FRAMING_BYTES - 1u;
}

/* Returns the frame's length if the message ends it and the CRC is right, or else -1. */
CODEC_NOINLINE static int codec_take_message(codec_link_rx *rx)
{
    codec_frame *const frame = &rx->now.frame;
    codec_message message = frame->survivors.message;

    for (uint8_t bit = 0; bit < CODEC_K; bit++) {
        frame->byte = (uint8_t)(frame->byte << 1 | (uint8_t)(message >> (CODEC_K - 1) & 1));
        message = (codec_message)(message << 1);
        if ((++frame->bits_taken & 7u) == 0 && codec_take_byte(rx, frame->byte ^ codec_scrambler_next(&frame->scrambler))) {
            const int result = frame->crc == 0 ? frame->length : -1;

            codec_restart_search(rx);
            return result;
        }
    }
    return -1;
}

/* Marks the guard interval after the last word. The length is decided long before that begins. */
CODEC_NOINLINE static void codec_begin_word(codec_frame *frame)
{
    if (frame->bytes_taken != 0)
        frame->survivors.in_guard = frame->bits_begun >> 3 >= frame->length + CODEC_FRAMING_BYTES;
    frame->bits_begun = (uint16_t)(frame->bits_begun + CODEC_K);
}

/* True if the bin ends a slot of a preamble that has been found, or of its frame. */
CODEC_NOINLINE static bool codec_take_bin(codec_link_rx *rx)
{
    codec_end_bin(&rx->demodulator);

    const int32_t whitened = codec_whiten(&rx->demodulator);

    if (rx->stage != CODEC_IN_FRAME && codec_acquire(&rx->now.search, &rx->demodulator, whitened)) {
        rx->stage = CODEC_SYNC_SLOTS;
        rx->now.search.preamble_metric = 0;
        return false;
    }
    return rx->stage != CODEC_SEARCHING && codec_take_level(&rx->demodulator, whitened);
}

int codec_link_rx_push(codec_link_rx *rx, uint16_t sample)
{
    codec_demodulator *const demodulator = &rx->demodulator;
    codec_survivors *const survivors = &rx->now.frame.survivors;
    bool has_message = false;
    uint16_t slots;

#if CODEC_LINK_FALLING
    sample = (uint16_t)~sample; /* the reading falls with the concentration */
#endif
    if (!codec_take_sample(demodulator, sample) || !codec_take_bin(rx))
        return -1;
    if (rx->stage == CODEC_IN_FRAME) {
        if (survivors->position == 0)
            codec_begin_word(&rx->now.frame);
        has_message = codec_detect(survivors, demodulator);
        slots = survivors->best;
    } else {
        slots = codec_take_training_slot(rx);
    }
    codec_track_timing(demodulator, codec_track_levels(demodulator, slots));
    return has_message ? codec_take_message(rx) : -1;
}
