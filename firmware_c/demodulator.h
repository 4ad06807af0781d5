#ifndef CODEC_DEMODULATOR_TYPES
#define CODEC_DEMODULATOR_TYPES

#include "code_settings.h"

#define CODEC_PREDICTORS 4 /* earlier bins that the noise is predicted from */
#define CODEC_LOOP_LAG 2   /* slots that the loops wait for a decision to firm up */
#define CODEC_SURVIVORS 6  /* sequences of slots that are kept in the running */

typedef struct {
    uint32_t sum;    /* of its samples, weighted */
    uint16_t weight; /* of them all */
} codec_bin;

/* Turns samples into two levels a slot, and follows the clock, the gain and the offset. */
typedef struct {
    int32_t phase;                        /* since the last bin's centre; a bin is 2^24 ticks */
    int32_t drift;                        /* what a bin has over that, in 1/256 ticks */
    int32_t offset;                       /* the whitened signal's mean, in 1/256 counts */
    int32_t range;                        /* the same signal's size at a level of 2^12 */
    uint8_t age;                          /* slots since the loops started, up to 255 */
    uint8_t is_mid_slot;
    int16_t levels[2 * CODEC_LOOP_LAG + 2]; /* oldest first */
    codec_bin filling[2];                 /* this bin and the next */
    int32_t means[CODEC_PREDICTORS + 1];  /* of the last bins, oldest first, in 1/4096 counts */
} codec_demodulator;

/* The likeliest sequences of slots that the code allows. */
typedef struct {
    uint16_t best;   /* the slots of the cheapest */
    uint8_t place;   /* of the next slot, in its word */
    uint8_t pending; /* slots that are not final yet */
    bool is_rest;    /* whether the next slot is known to be empty */
    codec_message message;
    uint16_t slots[CODEC_SURVIVORS]; /* newest lowest */
    uint16_t costs[CODEC_SURVIVORS]; /* above that of the best */
    uint16_t runners_up[CODEC_SURVIVORS]; /* scratch: the costs with the other newest slot */
#if !CODEC_LISTS_CODEWORDS
    uint8_t held; /* slots in `word` */
    codec_word word; /* the slots that are final, which become so one by one */
#endif
} codec_survivors;

#endif
