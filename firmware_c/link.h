/* A link over the codec: frames of a preamble, a length, the payload and a CRC. */
#ifndef CODEC_LINK_H_INCLUDED
#define CODEC_LINK_H_INCLUDED

#include "codec.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "link_settings.h"

#include "demodulator.h"

typedef struct {
    const uint8_t *payload;
    codec_word word;
    uint16_t crc, next_byte;
    uint8_t length, byte, bits_left, slots_left, whitener, preamble_sent, rest_left;
#if CODEC_LINK_HAS_STATE
    codec_state state;
#endif
} codec_link_tx;

#define CODEC_SHAPE_BINS 40

/* The search for a preamble. */
typedef struct {
    int32_t mean;      /* of the whitened bins */
    int16_t likeness;  /* of the best match so far */
    int16_t likeness_before, last_likeness; /* of the bin before that one, and of the last bin */
    uint16_t misfit;   /* the costs of the slots since that match, over 64 */
    int16_t match;     /* the last bins times the shape */
    uint8_t exponent;
    uint8_t bins_seen;
    bool is_match_new;
    int8_t bins[CODEC_SHAPE_BINS]; /* newest first, less the mean, over 2^exponent */
} codec_search;

/* A frame as it comes in. */
typedef struct {
    uint16_t crc, bytes_taken, bits_begun;
    uint8_t length, byte, bits_taken, whitener;
    codec_survivors survivors;
} codec_frame;

typedef struct {
    uint8_t *payload;
    uint8_t capacity;
    uint8_t stage;
    union {
        codec_search search;
        codec_frame frame;
    } now;
    codec_demodulator demodulator;
} codec_link_rx;

/* Begins a frame. The payload must stay in place until it has been sent. */
void codec_link_tx_init(codec_link_tx *tx, const uint8_t *payload, uint8_t length);

/* Call once a slot: 1 to release, 0 not to, and -1 from when the frame is over. */
int codec_link_tx_step(codec_link_tx *tx);

/* Frames of up to `capacity` bytes will be put in `payload`; longer ones are dropped. */
void codec_link_rx_init(codec_link_rx *rx, uint8_t *payload, uint8_t capacity);

/* Call CODEC_LINK_SAMPLES times a slot. Returns the length of a frame that has just passed its
 * CRC, or else -1. The payload is good until the next frame's preamble has gone by.
 */
int codec_link_rx_push(codec_link_rx *rx, uint16_t sample);

#ifdef __cplusplus
}
#endif

#endif
