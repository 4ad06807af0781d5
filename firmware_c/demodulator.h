#ifndef CODEC_DEMODULATOR_TYPES
#define CODEC_DEMODULATOR_TYPES

#define CODEC_PREDICTOR_ORDER 4 /* of the noise-whitening filter */
#define CODEC_LOOP_DELAY 2      /* in slots: the loops use decisions this old, which are more reliable */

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

#endif
