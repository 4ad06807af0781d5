/* Acquisition: the last bins are matched against the shape of the preamble's first slots. The
 * match is normalised, so the signal may have any scale; the bins are bytes with a shared exponent.
 */
#define CODEC_MOST_BIN 36         /* so that the bins' energy fits 16 bits */
#define CODEC_FAINT_ENERGY 324    /* up to it, every bin can be doubled */
#define CODEC_MEAN_SHARE 4096     /* in 1/2^16: the mean follows over 16 bins */
#define CODEC_MOST_REFINEMENT 896 /* in 1/2^12 slots: short of a quarter, so that no bin is skipped */

/* A step of 1 halves the bins, and one of -1 doubles them. */
CODEC_APART static void codec_step_exponent(codec_search *search, int8_t step)
{
    search->exponent = (uint8_t)(search->exponent + step);
    for (uint8_t age = 0; age < CODEC_SHAPE_BINS; age++)
        search->bins[age] = (int8_t)(step > 0 ? search->bins[age] >> 1 : search->bins[age] * 2);
}

/* The whitened bin as the search keeps it. */
CODEC_APART static int8_t codec_shrink(codec_search *search, int32_t whitened)
{
    /* Until the predictor has had its fill of bins, they are not a signal. */
    if (search->bins_seen <= CODEC_PREDICTORS) {
        search->bins_seen++;
        search->mean = whitened;
    }

    int32_t bin = whitened - search->mean;

    codec_move(&search->mean, codec_scale(bin, CODEC_MEAN_SHARE), CODEC_SIZE_LIMIT);
    for (bin >>= search->exponent; bin > CODEC_MOST_BIN || bin < -CODEC_MOST_BIN; bin >>= 1)
        codec_step_exponent(search, 1);
    return (int8_t)bin;
}

/* Takes a bin, and returns the squared correlation with the shape, times the shape's energy. */
CODEC_APART static int16_t codec_match(codec_search *search, int8_t bin)
{
    int16_t match = 0;
    uint16_t energy = 0;

    for (uint8_t age = 0; age < CODEC_SHAPE_BINS; age++) {
        const int8_t older = search->bins[age];

        search->bins[age] = bin;
        match = (int16_t)(match + bin * (int8_t)CODEC_READ8(codec_shape[age]));
        energy = (uint16_t)(energy + (uint16_t)(bin * bin));
        bin = older;
    }
    search->match = match;
    if (energy <= CODEC_FAINT_ENERGY && search->exponent != 0) {
        codec_step_exponent(search, -1);
        search->match = (int16_t)(2 * match);
    }
    if (match <= 0)
        return 0;
    return (int16_t)(codec_divide((uint32_t)codec_product(match, match), energy) >> CODEC_QUOTIENT_BITS);
}

/* Starts the demodulator afresh, with the range and the offset that the match shows. */
CODEC_APART static void codec_lock(const codec_search *search, codec_demodulator *d)
{
    d->range = codec_scale((int32_t)search->match << 8, CODEC_RANGE_PER_MATCH) + 1;
    for (uint8_t doubling = 0; doubling < search->exponent; doubling++)
        codec_move(&d->range, d->range, CODEC_SIZE_LIMIT);
    d->offset = search->mean;
    d->drift = 0;
    d->age = 0;
    d->is_mid_slot = 0;
    codec_move_offset(d, CODEC_OFFSET_AT_MATCH);
}

/* True, and locked on, if the bins match well enough and better than any since the search began. */
static bool codec_acquire(codec_search *search, codec_demodulator *d, int32_t whitened)
{
    const int16_t likeness = codec_match(search, codec_shrink(search, whitened));
    const int16_t last_likeness = search->last_likeness;

    search->last_likeness = likeness;
    if (likeness >= CODEC_LEAST_LIKENESS && likeness > search->likeness) {
        search->likeness = likeness;
        search->likeness_before = last_likeness;
        search->is_match_new = true;
        codec_lock(search, d);
        return true;
    }
    if (search->is_match_new) {
        /* A match comes at a whole bin, up to a quarter slot from the true time. The bins to
         * either side of it show which way, and about how far.
         */
        const int16_t lean = (int16_t)(search->likeness_before - likeness);

        search->is_match_new = false;
        codec_move_phase(d, codec_weigh(lean, CODEC_TIMING_PER_LEAN, CODEC_MOST_REFINEMENT), 1 << 13);
    }
    return false;
}
