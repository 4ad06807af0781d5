/* rx->stage is SEARCHING, or the preamble's next slot while the loops train, or IN_FRAME. */
#define CODEC_SEARCHING 0
#define CODEC_IN_FRAME CODEC_PREAMBLE_SLOTS
#define CODEC_MAX_ERROR_POWER 384 /* from one level, in Q8 of the signal's, so that a spike counts for little */
#define CODEC_RESIDUAL_SHIFT 5    /* the residual has a time constant of 32 slots */

/* The correlator keeps its bins, since a preamble may be under way. */
CODEC_NOINLINE static void codec_resume_search(codec_link_rx *rx)
{
    rx->stage = CODEC_SEARCHING;
    rx->search.peak_correlation = 0;
    rx->search.is_ignored[CODEC_FIRST_TEMPLATE] = false;
    rx->search.is_ignored[CODEC_LAST_TEMPLATE] = false;
}

CODEC_NOINLINE static void codec_report(codec_link_rx *rx, uint8_t failure)
{
    rx->status.state = CODEC_LINK_SEARCHING;
    rx->status.failure = failure;
    if (failure != CODEC_LINK_NO_FAILURE) {
        rx->status.failed_length = rx->frame.length;
        rx->status.failures++;
    }
}

CODEC_NOINLINE static void codec_end_frame(codec_link_rx *rx, uint8_t failure)
{
    codec_report(rx, failure);
    codec_resume_search(rx);
    rx->demodulator.drift = 0;
    /* After an intact frame, the bins and the held peak are of its data, and could only raise a false
     * alarm. The running mean is kept, since the next preamble may follow at once.
     */
    if (failure == CODEC_LINK_NO_FAILURE || failure == CODEC_LINK_TOO_LONG) {
        codec_clear(rx->search.bins, sizeof rx->search.bins);
        rx->search.first_peak = 0;
    }
}

void codec_link_rx_init(codec_link_rx *rx, uint8_t *payload, uint8_t capacity)
{
    codec_clear(rx, sizeof *rx);
    rx->payload = payload;
    rx->capacity = capacity;
}

const codec_link_status *codec_link_rx_status(const codec_link_rx *rx)
{
    return &rx->status;
}

static void codec_begin_frame(codec_link_rx *rx, uint16_t known_slots)
{
    codec_clear(&rx->frame, sizeof rx->frame);
    codec_start_survivors(&rx->frame.survivors, known_slots);
    rx->frame.crc = 0xFFFFu;
    rx->frame.residual = CODEC_EXPECTED_RESIDUAL;
    /* From here on, only the whole of another preamble can relock. */
    rx->search.first_peak = 0;
    rx->search.peak_correlation = 0;
    rx->search.is_ignored[CODEC_FIRST_TEMPLATE] = true;
    rx->search.is_ignored[CODEC_LAST_TEMPLATE] = false;
}

/* Takes one of the preamble's last slots, and returns the known slots up to it. If they fit the
 * levels badly, the correlation peak was a false alarm.
 */
CODEC_NOINLINE static uint16_t codec_take_training_slot(codec_link_rx *rx)
{
    codec_search *const search = &rx->search;
    const uint8_t slots_left = (uint8_t)(CODEC_PREAMBLE_SLOTS - ++rx->stage);
    const uint16_t slots = (uint16_t)(CODEC_PREAMBLE_END >> slots_left);

    search->preamble_metric = (uint16_t)(search->preamble_metric + (codec_branch_metric(&rx->demodulator, slots) >> 6));
    if (search->preamble_metric > CODEC_MAX_PREAMBLE_METRIC)
        codec_resume_search(rx);
    else if (rx->stage == CODEC_IN_FRAME)
        codec_begin_frame(rx, slots);
    return slots;
}

/* True if the byte is the frame's last. A frame that is too long is checked, but not stored. */
static bool codec_take_byte(codec_link_rx *rx, uint8_t byte)
{
    codec_frame *const frame = &rx->frame;
    const uint16_t at = frame->bytes_taken++;

    frame->crc = codec_crc(frame->crc, byte);
    if (at == 0)
        frame->length = byte;
    else if (at <= frame->length && frame->length <= rx->capacity)
        rx->payload[at - 1] = byte;
    return at == frame->length + CODEC_FRAMING_BYTES - 1u;
}

/* Of a frame whose last byte has arrived. */
static uint8_t codec_failure(const codec_link_rx *rx)
{
    if (rx->frame.crc == 0)
        return rx->frame.length > rx->capacity ? CODEC_LINK_TOO_LONG : CODEC_LINK_NO_FAILURE;
    /* A short frame can run out before its silence is long enough to end it. */
    return rx->frame.run_length > CODEC_SUSPECT_RUN_LENGTH ? CODEC_LINK_SIGNAL_LOST : CODEC_LINK_BAD_CRC;
}

/* True if the message is the frame's last. */
CODEC_NOINLINE static bool codec_take_message(codec_link_rx *rx)
{
    codec_frame *const frame = &rx->frame;
    codec_message message = frame->survivors.message;

    for (uint8_t bit = 0; bit < CODEC_K; bit++) {
        frame->byte = (uint8_t)(frame->byte << 1 | (uint8_t)(message >> (CODEC_K - 1) & 1));
        message = (codec_message)(message << 1);
        if ((++frame->bits_taken & 7u) == 0 && codec_take_byte(rx, frame->byte ^ codec_scrambler_next(&frame->scrambler)))
            return true;
    }
    return false;
}

#if CODEC_FOLLOWS_STATE
/* Takes each message that is due; true if one is the frame's last. The length is hurried, so that
 * it is known by the end of the shortest frame. After the guard, nothing is left to wait for.
 */
static bool codec_take_due_messages(codec_link_rx *rx)
{
    codec_frame *const frame = &rx->frame;

    for (;;) {
        const uint8_t delay = frame->bytes_taken == 0 ? CODEC_LENGTH_DELAY : CODEC_DECISION_DELAY;

        if (!codec_decide(&frame->survivors, frame->survivors.in_guard ? 0u : delay))
            return false;
        if (codec_take_message(rx))
            return true;
    }
}

#endif
/* Marks the guard interval after the last word. The length is decided before that begins. */
CODEC_NOINLINE static void codec_begin_word(codec_frame *frame)
{
    if (frame->bytes_taken != 0)
        frame->survivors.in_guard = frame->bits_begun >> 3 >= frame->length + CODEC_FRAMING_BYTES;
    frame->bits_begun = (uint16_t)(frame->bits_begun + CODEC_K);
}

/* Updates the status from the newest slot; true if the signal is lost. The residual is
 * at most 32 * MAX_ERROR_POWER, in Q13. Scrambled data go MAX_RUN_LENGTH slots without a transition
 * only if 48 message bits are all alike.
 */
CODEC_NOINLINE static bool codec_monitor_signal(codec_link_rx *rx)
{
    codec_frame *const frame = &rx->frame;
    const uint16_t slots = frame->survivors.best;
    uint16_t residual = frame->residual;

    residual = (uint16_t)(residual - (residual >> CODEC_RESIDUAL_SHIFT));
    for (uint8_t bin = 0; bin < 2; bin++) {
        const int16_t error = codec_level_error(&rx->demodulator, slots, bin);

        residual = (uint16_t)(residual + ((uint16_t)codec_mul_q8_sat(error, error, CODEC_MAX_ERROR_POWER) >> 1));
    }
    frame->residual = residual;
    rx->status.state = CODEC_LINK_RECEIVING;
    rx->status.quality = (uint8_t)(100 - codec_mul_q8_sat((int16_t)(residual >> 5), 100, 100));
    frame->run_length = (slots ^ slots >> 1) & 1u ? 0u : (uint16_t)(frame->run_length + 1u);
    return residual > CODEC_MAX_RESIDUAL || frame->run_length > CODEC_MAX_RUN_LENGTH;
}

/* True if the bin ends a slot of a preamble that has been found, or of its frame. */
CODEC_NOINLINE static bool codec_take_bin(codec_link_rx *rx)
{
    codec_end_bin(&rx->demodulator);

    const int32_t whitened = codec_whiten(&rx->demodulator);
    const uint8_t found = codec_acquire(&rx->search, &rx->demodulator, whitened);

    if (found != CODEC_NO_TEMPLATE) {
        codec_lock(&rx->search, &rx->demodulator, found);
        if (rx->status.state == CODEC_LINK_RECEIVING)
            codec_report(rx, CODEC_LINK_INTERRUPTED);
        rx->stage = found == CODEC_FIRST_TEMPLATE ? CODEC_SYNC_SLOTS : CODEC_RESYNC_SLOTS;
        rx->search.preamble_metric = 0;
        return false;
    }
    return rx->stage != CODEC_SEARCHING && codec_take_level(&rx->demodulator, whitened);
}

int codec_link_rx_push(codec_link_rx *rx, uint16_t sample)
{
    codec_demodulator *const demodulator = &rx->demodulator;
#if CODEC_FOLLOWS_STATE
    codec_trellis *const survivors = &rx->frame.survivors;
#else
    codec_survivors *const survivors = &rx->frame.survivors;
#endif
    bool has_message = false, is_lost = false;
    uint16_t slots;

#if CODEC_LINK_FALLING
    sample = (uint16_t)~sample; /* the reading falls with the concentration */
#endif
    if (!codec_take_sample(demodulator, sample) || !codec_take_bin(rx))
        return -1;
    if (rx->stage == CODEC_IN_FRAME) {
        if (survivors->position == 0)
            codec_begin_word(&rx->frame);
        has_message = codec_detect(survivors, demodulator);
        is_lost = codec_monitor_signal(rx);
        slots = survivors->best;
    } else {
        slots = codec_take_training_slot(rx);
    }
    codec_track_timing(demodulator, codec_track_levels(demodulator, slots));
#if CODEC_FOLLOWS_STATE
    if (has_message && codec_take_due_messages(rx)) {
#else
    if (has_message && codec_take_message(rx)) {
#endif
        codec_end_frame(rx, codec_failure(rx));
        return rx->status.failure == CODEC_LINK_NO_FAILURE ? rx->frame.length : -1;
    }
    if (is_lost)
        codec_end_frame(rx, CODEC_LINK_SIGNAL_LOST);
    return -1;
}
