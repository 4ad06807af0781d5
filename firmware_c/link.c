#include "codec_link.h"

#include "link_tables.h"

#include "tracker.c"

/* The receiver finds the first 24 slots by their shape, and settles on the other 16. */
#define CODEC_HUNTED_SLOTS 24
#define CODEC_PREAMBLE_SLOTS 40
#define CODEC_MOST_MISSES 3
/* Empty slots after a frame, in which the receiver sees its last pulses out. */
#define CODEC_REST_SLOTS 4

static uint8_t codec_preamble_slot(uint8_t slot)
{
    return (uint8_t)(CODEC_READ8(codec_preamble[slot >> 3]) >> (~slot & 7)) & 1u;
}

/* CRC-16 with polynomial 0x1021, from 0xFFFF. Run over its own result too, it leaves 0. */
static uint16_t codec_crc(uint16_t crc, uint8_t byte)
{
    crc ^= (uint16_t)((unsigned)byte << 8);
    for (uint8_t bit = 0; bit < 8; bit++)
        crc = (uint16_t)(crc & 0x8000u ? (unsigned)crc << 1 ^ 0x1021u : (unsigned)crc << 1);
    return crc;
}

/* Every byte is XORed with the next of these, so that a run of zeros still shows the clock. */
static uint8_t codec_whiten(uint8_t *whitener)
{
    *whitener = (uint8_t)(*whitener * 109u + 91u);
    return *whitener;
}

void codec_link_tx_init(codec_link_tx *tx, const uint8_t *payload, uint8_t length)
{
    tx->payload = payload;
    tx->length = length;
    tx->crc = 0xFFFFu;
    tx->next_byte = 0;
    tx->byte = tx->bits_left = tx->slots_left = tx->whitener = tx->preamble_sent = 0;
    tx->rest_left = CODEC_REST_SLOTS;
#if CODEC_LINK_HAS_STATE
    tx->state = 0;
#endif
}

static bool codec_has_bytes(const codec_link_tx *tx)
{
    return tx->next_byte < tx->length + 3u;
}

static uint8_t codec_next_bit(codec_link_tx *tx)
{
    if (tx->bits_left == 0) {
        if (!codec_has_bytes(tx))
            return 0;

        const uint16_t at = tx->next_byte++;
        /* Feeding the CRC its own high byte moves the low one up. */
        const uint8_t byte = (uint8_t)(at == 0 ? tx->length : at <= tx->length ? tx->payload[at - 1] : tx->crc >> 8);

        tx->crc = codec_crc(tx->crc, byte);
        tx->byte = byte ^ codec_whiten(&tx->whitener);
        tx->bits_left = 8;
    }
    return (uint8_t)(tx->byte >> --tx->bits_left) & 1u;
}

int codec_link_tx_step(codec_link_tx *tx)
{
    if (tx->preamble_sent < CODEC_PREAMBLE_SLOTS)
        return codec_preamble_slot(tx->preamble_sent++);
    if (tx->slots_left == 0) {
        codec_message message = 0;

        if (tx->bits_left == 0 && !codec_has_bytes(tx)) {
            if (tx->rest_left == 0)
                return -1;
            tx->rest_left--;
            return 0;
        }
        for (uint8_t bit = 0; bit < CODEC_K; bit++)
            message = (codec_message)(message << 1 | codec_next_bit(tx));
#if CODEC_LINK_HAS_STATE
        tx->word = codec_encode(&tx->state, message);
#else
        tx->word = codec_encode(message);
#endif
        tx->slots_left = CODEC_N;
    }

    const int slot = (int)(tx->word >> (CODEC_N - 1) & 1);

    tx->word = (codec_word)(tx->word << 1);
    tx->slots_left--;
    return slot;
}

/* Volatile, so that no compiler calls a memset that the firmware may not have. */
CODEC_APART static void codec_clear(volatile void *memory, uint8_t size)
{
    for (volatile uint8_t *byte = (volatile uint8_t *)memory; size != 0; size--)
        *byte++ = 0;
}

CODEC_APART static void codec_begin(codec_link_rx *rx, uint8_t stage)
{
    rx->stage = stage;
    rx->tracker.drift = 0;
    rx->tracker.pattern = CODEC_HUNTED_PATTERN;
    codec_clear(&rx->now, sizeof rx->now);
}

void codec_link_rx_init(codec_link_rx *rx, uint8_t *payload, uint8_t capacity)
{
    codec_clear(rx, sizeof *rx);
    rx->payload = payload;
    rx->capacity = capacity;
    rx->tracker.until = CODEC_BIN_TICKS;
}

/* Matches the last bins against the preamble's shape, and locks on one bin after the best. */
static void codec_hunt(codec_link_rx *rx)
{
    const int16_t newest = rx->tracker.window[0];
    const int16_t excess = (int16_t)((newest < 0 ? -newest : newest) - 512);

    /* With no slots to go by, the levels just follow the bins. */
    codec_move_levels(&rx->tracker, (int16_t)(newest >> 2), (int16_t)(codec_limit(excess, 4095) * 8));

    int8_t *held = rx->now.hunt.bins;
    int8_t bin = (int8_t)codec_limit((int16_t)(newest >> 5), 40);
    /* The size has a floor, so that a single burst cannot pass for the preamble. */
    int16_t match = 0, size = 384;

    for (uint8_t age = 0; age < 32; age++) {
        const int8_t older = *held;

        *held++ = bin;
        match = (int16_t)(match + bin * (int8_t)CODEC_READ8(codec_shape[age]));
        size = (int16_t)(size + (uint8_t)(bin < 0 ? -bin : bin));
        bin = older;
    }
    if (rx->now.hunt.best != 0 && match < rx->now.hunt.best)
        codec_begin(rx, CODEC_HUNTED_SLOTS);
    else if (match > (int16_t)((unsigned)size * CODEC_LEAST_MATCH >> 4))
        rx->now.hunt.best = match;
}

/* Returns the frame's length at its last byte if it checks, or else -1. */
static int codec_take_byte(codec_link_rx *rx, uint8_t byte)
{
    const uint8_t stage = rx->stage;

    rx->now.frame.crc = codec_crc(stage == CODEC_PREAMBLE_SLOTS ? 0xFFFFu : rx->now.frame.crc, byte);
    if (stage == CODEC_PREAMBLE_SLOTS) {
        rx->now.frame.length = byte;
    } else if (rx->now.frame.held != rx->now.frame.length) {
        rx->payload[rx->now.frame.held++] = byte;
        return -1;
    }

    /* The length and each byte of the CRC take one stage. */
    const uint8_t length = rx->now.frame.length;
    const bool is_whole = ++rx->stage == CODEC_PREAMBLE_SLOTS + 3;
    const int result = is_whole && rx->now.frame.crc == 0 ? length : -1;

    if (is_whole || length > rx->capacity)
        codec_begin(rx, 0);
    return result;
}

static int codec_take_slot(codec_link_rx *rx)
{
    uint8_t slot = codec_decide(&rx->tracker);
    int result = -1;

    if (rx->stage < CODEC_PREAMBLE_SLOTS) {
        const uint8_t known = codec_preamble_slot(rx->stage++);

        rx->now.frame.misses = (uint8_t)(rx->now.frame.misses + (slot ^ known));
        slot = known;
    } else {
        if (rx->now.frame.place == 0) {
            rx->now.frame.place = (codec_word)((codec_word)1 << (CODEC_N - 1));
            rx->now.frame.word = 0;
        }
        if (!(rx->now.frame.place & CODEC_USED_SLOTS))
            slot = 0;
        if (slot)
            rx->now.frame.word |= rx->now.frame.place;
    }
    codec_follow(&rx->tracker, slot);
    if (rx->now.frame.misses > CODEC_MOST_MISSES)
        codec_begin(rx, 0);

    const bool is_last = rx->now.frame.place == 1;

    rx->now.frame.place >>= 1;
    if (!is_last)
        return -1;

    codec_message message = codec_decode(rx->now.frame.word);

    for (uint8_t bit = 0; bit < CODEC_K && rx->stage != 0; bit++) {
        rx->now.frame.byte = (uint8_t)(rx->now.frame.byte << 1 | (uint8_t)(message >> (CODEC_K - 1) & 1));
        message = (codec_message)(message << 1);
        if ((++rx->now.frame.bits & 7) == 0)
            result = codec_take_byte(rx, rx->now.frame.byte ^ codec_whiten(&rx->now.frame.whitener));
    }
    return result;
}

int codec_link_rx_push(codec_link_rx *rx, uint16_t sample)
{
    if (rx->tracker.range == 0) { /* the first sample */
        rx->tracker.base = (uint32_t)sample << 8;
        rx->tracker.range = 0x10000uL;
    }
    if (!codec_take(&rx->tracker, sample))
        return -1;
    if (rx->stage == 0) {
        codec_hunt(rx);
        return -1;
    }
    rx->now.frame.is_mid_slot ^= 1u;
    return rx->now.frame.is_mid_slot ? -1 : codec_take_slot(rx);
}
