#ifndef CODEC_SURVIVORS
#define CODEC_SURVIVORS 6 /* the M of the M-algorithm */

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
