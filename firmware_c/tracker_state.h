#ifndef CODEC_TRACKER_STATE
#define CODEC_TRACKER_STATE

/* Follows the slot clock, the gain and the baseline. A bin is half a slot, or about 2^14 ticks.
 * Levels are measured from the base, with the range as 2^14.
 */
typedef struct {
    uint32_t base;     /* the signal's mean, in 1/256 counts */
    uint32_t range;    /* 32 times its usual swing, likewise */
    int32_t sum;       /* of level times ticks, over the bin so far */
    int16_t level;     /* filtered */
    int16_t until;     /* ticks to the end of the bin */
    int16_t drift;     /* what a bin has over its nominal ticks, times 16 */
    int16_t window[5]; /* the levels of the last bins, newest first */
    uint8_t pattern;   /* the last slots, newest lowest */
} codec_tracker;

#endif
