#ifndef CODEC_DEMODULATOR_TYPES
#define CODEC_DEMODULATOR_TYPES

#define CODEC_PREDICTOR_ORDER 4 /* of the noise-whitening filter */
#define CODEC_LOOP_DELAY 2      /* in slots: the loops use decisions this old, which are more reliable */
#define CODEC_SURVIVORS 6       /* the M of the M-algorithm */

/* A weighted mean of samples, while it is being summed. */
typedef struct {
    uint32_t sum;    /* of sample * weight */
    uint16_t weight; /* the sum of the weights, which are Q8 */
} codec_bin;

/* Turns samples into two levels a slot, with timing recovery, automatic gain control (AGC) and
 * offset correction.
 */
typedef struct {
    int32_t phase;       /* time since the last bin's centre, in ticks; a bin is 2^24 ticks */
    int32_t drift;       /* the sender's bin less 2^24 ticks, in Q8 ticks */
    int32_t offset;      /* the whitened signal's mean, in Q8 counts */
    int32_t agc_scale;   /* the whitened amplitude that gives a level of 2^12, in Q8 counts */
    uint8_t slots_locked; /* since the loops started; it saturates at 255 */
    uint8_t is_mid_slot;
    int16_t levels[2 * CODEC_LOOP_DELAY + 2]; /* oldest first */
    codec_bin open_bins[2];                   /* this bin and the next */
    int32_t means[CODEC_PREDICTOR_ORDER + 1]; /* of the last bins, oldest first, in Q12 counts */
} codec_demodulator;

/* The survivor paths: the likeliest sequences of slots that the code allows. */
typedef struct {
    uint16_t best;    /* the path with the least metric */
    uint8_t position; /* of the next slot, in its word */
    uint8_t pending;  /* slots that are not decided yet */
    bool in_guard;    /* whether the next slot is in the guard interval, and so known to be 0 */
    codec_message message;
    uint16_t paths[CODEC_SURVIVORS];       /* a bit for each slot, newest lowest */
    uint16_t metrics[CODEC_SURVIVORS];     /* less that of the best path */
    uint16_t alternatives[CODEC_SURVIVORS]; /* scratch: the metrics with the newest slot inverted */
#if !CODEC_LISTS_CODEWORDS
    uint8_t decided; /* slots in `word` */
    codec_word word; /* the slots decided so far */
#endif
} codec_survivors;

#endif
