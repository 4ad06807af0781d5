/* From samples to levels, and the loops that keep the levels where the response expects them.
 *
 * A bin is the mean under a triangle one slot wide, and there is one every half slot. Whitening
 * takes from each bin what the bins before it predict: the slow noise, and most of the tail. What
 * is left, less the offset and over the range, is a level. Levels have an RMS of 256.
 */
#define CODEC_BIN_TICKS 0x1000000L
#define CODEC_MOST_LEVEL 4095
#define CODEC_LEAST_RANGE 0x400L
/* Limits for codec_move: the sender's clock may be 3% off, and no sum of sizes overflows. */
#define CODEC_DRIFT_LIMIT 8
#define CODEC_SIZE_LIMIT 32
#define CODEC_MOST_TIMING_ERROR 1536 /* from one level, in 1/2^12 slots */
#define CODEC_MOST_GAIN_ERROR 384    /* likewise, in 1/2^9 */
#define CODEC_GEAR_SLOTS 8 /* in the first gear; each later one lasts as long as all before it */

/* The columns of codec_response, each for a slot's first bin and then its second. */
enum { CODEC_LEVEL = 0, CODEC_SLOPE = 2, CODEC_RESPONSE_COLUMNS = 4 };
/* The columns of codec_gears: the loops' gains, in 1/2^13, 1/2^20 and 1/2^15. */
enum { CODEC_PHASE_GAIN, CODEC_DRIFT_GAIN, CODEC_RANGE_GAIN, CODEC_GEAR_COLUMNS };

CODEC_APART static void codec_add_to_bin(codec_bin *bin, uint16_t sample, uint16_t weight)
{
    bin->weight = (uint16_t)(bin->weight + weight);
    bin->sum += (uint32_t)sample * weight;
}

/* Adds a sample to the two bins whose triangles it is under; true if the first is now whole. */
CODEC_APART static bool codec_take_sample(codec_demodulator *d, uint16_t sample)
{
    const uint8_t to_next = d->phase < 0 ? 0u : (uint8_t)(d->phase >> 16);

    codec_add_to_bin(&d->filling[0], sample, (uint16_t)(256u - to_next));
    codec_add_to_bin(&d->filling[1], sample, to_next);
    d->phase += CODEC_SAMPLE_TICKS;
    return d->phase >= CODEC_BIN_TICKS;
}

/* Ends the whole bin, and keeps its mean as the newest. */
CODEC_APART static void codec_end_bin(codec_demodulator *d)
{
    codec_copy(&d->means[0], &d->means[1], CODEC_PREDICTORS * sizeof d->means[0]);
    d->means[CODEC_PREDICTORS] = codec_divide(d->filling[0].sum, d->filling[0].weight);
    codec_copy(&d->filling[0], &d->filling[1], sizeof d->filling[0]);
    codec_clear(&d->filling[1], sizeof d->filling[1]);
    codec_move(&d->phase, -CODEC_BIN_TICKS - (d->drift >> 8), CODEC_SIZE_LIMIT);
}

/* The newest bin less what the earlier ones predict, in 1/256 counts. */
CODEC_APART static int32_t codec_whitened(const codec_demodulator *d)
{
    int32_t sum = 0;

    for (uint8_t at = 0; at <= CODEC_PREDICTORS; at++)
        sum += codec_scale(d->means[at], (int16_t)CODEC_READ16(codec_whitening[at]));
    return sum;
}

/* Keeps a whitened bin as the newest level; true if it ends a slot. */
CODEC_APART static bool codec_take_level(codec_demodulator *d, int32_t whitened)
{
    const int32_t above = whitened - d->offset;
    const uint32_t size = (uint32_t)(above < 0 ? -above : above);
    int16_t level = CODEC_MOST_LEVEL;

    if (size < (uint32_t)d->range)
        level = (int16_t)codec_divide(size, (uint32_t)d->range);
    if (above < 0)
        level = (int16_t)-level;
    codec_copy(&d->levels[0], &d->levels[1], sizeof d->levels - sizeof level);
    d->levels[2 * CODEC_LOOP_LAG + 1] = level;
    d->is_mid_slot ^= 1u;
    return !d->is_mid_slot;
}

/* What the 1s among the slots add up to, in a column of the response. */
CODEC_APART static int16_t codec_respond(uint16_t slots, uint8_t column)
{
    int16_t sum = 0;

    for (; column < CODEC_TAPS * CODEC_RESPONSE_COLUMNS; column = (uint8_t)(column + CODEC_RESPONSE_COLUMNS)) {
        if (slots & 1u)
            sum = (int16_t)(sum + (int16_t)CODEC_READ16(codec_response[column]));
        slots >>= 1;
    }
    return sum;
}

static int16_t codec_expected_level(uint16_t slots, uint8_t bin)
{
    return (int16_t)(codec_respond(slots, (uint8_t)(CODEC_LEVEL + bin)) - CODEC_MEAN_LEVEL);
}

/* The loops start wide, to pull in, and narrow as the evidence adds up. */
CODEC_APART static int16_t codec_loop_gain(const codec_demodulator *d, uint8_t column)
{
    for (uint8_t age = d->age; age >= CODEC_GEAR_SLOTS; age >>= 1)
        column = (uint8_t)(column + CODEC_GEAR_COLUMNS);
    return (int16_t)CODEC_READ16(codec_gears[column]);
}

/* Moves the offset by so many 65536ths of the range. */
CODEC_APART static void codec_move_offset(codec_demodulator *d, int16_t share)
{
    codec_move(&d->offset, codec_scale(d->range, share), CODEC_SIZE_LIMIT);
}

/* Moves the range likewise. */
CODEC_APART static void codec_move_range(codec_demodulator *d, int16_t share)
{
    if (share > 0 || d->range > CODEC_LEAST_RANGE)
        codec_move(&d->range, codec_scale(d->range, share), CODEC_SIZE_LIMIT);
}

/* Steers the gain and the offset by the slot LOOP_LAG back, and returns how early the signal was.
 * A run of 0s has no slope, so it says nothing about the clock.
 */
CODEC_APART static int16_t codec_follow_levels(codec_demodulator *d, uint16_t slots)
{
    int16_t timing_error = 0;
    int16_t gain_error = 0;
    int16_t offset_error = 0;

    if (d->age != 255)
        d->age++;
    if (d->age <= CODEC_LOOP_LAG)
        return 0;
    slots >>= CODEC_LOOP_LAG;
    for (uint8_t bin = 0; bin < 2; bin++) {
        const int16_t expected = codec_expected_level(slots, bin);
        const int16_t error = codec_weigh((int16_t)(d->levels[bin] - expected), 1 << 8, CODEC_MOST_ERROR);
        const int16_t slope = codec_respond(slots, (uint8_t)(CODEC_SLOPE + bin));

        timing_error = (int16_t)(timing_error + codec_weigh(error, slope, CODEC_MOST_TIMING_ERROR));
        /* Two levels' squares add up to 2^17 on average, which is 2^9 after the weighing. */
        gain_error = (int16_t)(gain_error + codec_weigh(error, expected, CODEC_MOST_GAIN_ERROR));
        offset_error = (int16_t)(offset_error + error);
    }
    codec_move_offset(d, offset_error); /* an eighth of the mean error */
    codec_move_range(d, codec_weigh(gain_error, codec_loop_gain(d, CODEC_RANGE_GAIN), 0x7FFF));
    return timing_error;
}

/* The clock's phase moves on by so many 2^12ths of a slot, times a gain in 1/2^13. */
CODEC_APART static void codec_move_phase(codec_demodulator *d, int16_t early, int16_t gain)
{
    codec_move(&d->phase, codec_product(early, gain), CODEC_SIZE_LIMIT);
}

/* A second-order loop: the phase takes a share of the error, and the drift a smaller one. */
CODEC_APART static void codec_follow_clock(codec_demodulator *d, int16_t early)
{
    codec_move(&d->drift, codec_product((int16_t)-early, codec_loop_gain(d, CODEC_DRIFT_GAIN)), CODEC_DRIFT_LIMIT);
    codec_move_phase(d, early, codec_loop_gain(d, CODEC_PHASE_GAIN));
}
