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
    uint8_t length, byte, bits_left, slots_left, scrambler, preamble_sent, guard_left;
#if CODEC_LINK_HAS_STATE
    codec_state state;
#endif
} codec_link_tx;

#define CODEC_TEMPLATE_BINS 40

/* Acquisition: the search for a preamble. */
typedef struct {
    int32_t mean;                 /* the running mean of the whitened bins, in Q8 counts */
    int16_t peak_correlation;     /* the highest normalised correlation so far */
    int16_t early_correlation;    /* that of the bin before the peak */
    int16_t previous_correlation; /* that of the last bin */
    uint16_t preamble_metric;     /* the sum of the branch metrics since the peak, in Q0 */
    int16_t dot_product;          /* of the bins and the template */
    uint8_t exponent;
    uint8_t bins_seen;
    bool is_peak_new;
    int8_t bins[CODEC_TEMPLATE_BINS]; /* mantissas, newest first: (bin - mean) / 2^exponent */
} codec_search;

/* The frame that is being received. */
typedef struct {
    uint16_t crc, bytes_taken, bits_begun;
    uint8_t length, byte, bits_taken, scrambler;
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
