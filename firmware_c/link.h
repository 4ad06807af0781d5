/* A link over the codec: frames of a preamble, a length, the payload and a CRC. */
#ifndef CODEC_LINK_H_INCLUDED
#define CODEC_LINK_H_INCLUDED

#include "codec.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "link_settings.h"

#include "tracker_state.h"

typedef struct {
    const uint8_t *payload;
    codec_word word;
    uint16_t crc, next_byte;
    uint8_t length, byte, bits_left, slots_left, whitener, preamble_sent, rest_left;
#if CODEC_LINK_HAS_STATE
    codec_state state;
#endif
} codec_link_tx;

typedef struct {
    codec_tracker tracker;
    uint8_t stage; /* 0 while hunting, then the preamble's slots seen, and on from there */
    uint8_t capacity;
    uint8_t *payload;
    union {
        struct {
            int16_t best;
            int8_t bins[32];
        } hunt;
        struct {
            codec_word word, place;
            uint16_t crc;
            uint8_t length, held, byte, bits, whitener, misses, is_mid_slot;
        } frame;
    } now;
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
