/* The front end, and its decision-directed loops for the timing, the gain and the offset.
 *
 * A bin is the output of a triangular filter one slot wide, taken every half slot. A linear
 * prediction-error filter whitens the bins: that removes slow noise, and most of the channel's
 * tail. A level is a whitened bin, less the offset and divided by the AGC's scale. Levels have an
 * RMS of 256.
 */
#define CODEC_BIN_TICKS 0x1000000L
#define CODEC_MAX_LEVEL 4095
#define CODEC_MIN_AGC_SCALE 0x400L
/* Limits for codec_bounded_add, in units of 2^24. */
#define CODEC_DRIFT_LIMIT 8  /* the sender's clock may be 3% off */
#define CODEC_STATE_LIMIT 32 /* so that the sum of two state variables fits 32 bits */
/* What one level may add to a loop's error, so that a spike cannot throw the loop. */
#define CODEC_MAX_TIMING_ERROR 1536 /* Q12 slots */
#define CODEC_MAX_GAIN_ERROR 384    /* Q9 */
#define CODEC_FIRST_BANDWIDTH_SLOTS 8 /* the loops narrow after 8, 16, 32, 64 and 128 slots */

/* The columns of codec_response, each for a slot's first bin and then its second. */
enum { CODEC_LEVEL = 0, CODEC_SLOPE = 2, CODEC_RESPONSE_COLUMNS = 4 };
/* The columns of codec_loop_gains, in Q13, Q20 and Q15. It has a row for each loop bandwidth. */
enum { CODEC_PHASE_GAIN, CODEC_DRIFT_GAIN, CODEC_AGC_GAIN, CODEC_LOOP_GAIN_COLUMNS };

/* The weight is Q8, up to 1. At up to 256 samples a slot, a bin's weights sum to under 2^16. */
CODEC_NOINLINE static void codec_add_to_bin(codec_bin *bin, uint16_t sample, uint16_t weight)
{
    bin->weight = (uint16_t)(bin->weight + weight);
    bin->sum += (uint32_t)sample * weight;
}

/* Shares a sample between the two bins that overlap it; true if the first is now complete. */
CODEC_NOINLINE static bool codec_take_sample(codec_demodulator *d, uint16_t sample)
{
    const uint8_t next_weight = d->phase < 0 ? 0u : (uint8_t)(d->phase >> 16);

    codec_add_to_bin(&d->open_bins[0], sample, (uint16_t)(256u - next_weight));
    codec_add_to_bin(&d->open_bins[1], sample, next_weight);
    d->phase += CODEC_SAMPLE_TICKS;
    return d->phase >= CODEC_BIN_TICKS;
}

/* Shifts the complete bin's mean, in Q12 counts and so under 2^28, into the filter's history. */
CODEC_NOINLINE static void codec_end_bin(codec_demodulator *d)
{
    codec_copy(&d->means[0], &d->means[1], CODEC_PREDICTOR_ORDER * sizeof d->means[0]);
    d->means[CODEC_PREDICTOR_ORDER] = codec_div_q12(d->open_bins[0].sum, d->open_bins[0].weight);
    codec_copy(&d->open_bins[0], &d->open_bins[1], sizeof d->open_bins[0]);
    codec_clear(&d->open_bins[1], sizeof d->open_bins[1]);
    codec_bounded_add(&d->phase, -CODEC_BIN_TICKS - (d->drift >> 8), CODEC_STATE_LIMIT);
}

/* The prediction error of the newest bin, in Q8 counts. The filter's Q12 coefficients are at most
 * 4 in magnitude, so the result is under 2^29.
 */
CODEC_NOINLINE static int32_t codec_whiten(const codec_demodulator *d)
{
    int32_t sum = 0;

    for (uint8_t i = 0; i <= CODEC_PREDICTOR_ORDER; i++)
        sum += codec_mul_q16(d->means[i], (int16_t)CODEC_READ16(codec_whitening[i]));
    return sum;
}

/* Normalises a whitened bin to a level within +-MAX_LEVEL, and stores it; true if it ends a slot. */
CODEC_NOINLINE static bool codec_take_level(codec_demodulator *d, int32_t whitened)
{
    const int32_t centred = whitened - d->offset;
    const uint32_t magnitude = (uint32_t)(centred < 0 ? -centred : centred);
    int16_t level = CODEC_MAX_LEVEL;

    if (magnitude < (uint32_t)d->agc_scale)
        level = (int16_t)codec_div_q12(magnitude, (uint32_t)d->agc_scale);
    if (centred < 0)
        level = (int16_t)-level;
    codec_copy(&d->levels[0], &d->levels[1], sizeof d->levels - sizeof level);
    d->levels[2 * CODEC_LOOP_DELAY + 1] = level;
    d->is_mid_slot ^= 1u;
    return !d->is_mid_slot;
}

/* Convolves the slots, newest lowest, with a column of the response. The magnitudes in a column
 * sum to about 16,000 at most.
 */
CODEC_NOINLINE static int16_t codec_convolve(uint16_t slots, uint8_t column)
{
    int16_t sum = 0;

    for (; column < CODEC_TAPS * CODEC_RESPONSE_COLUMNS; column = (uint8_t)(column + CODEC_RESPONSE_COLUMNS)) {
        if (slots & 1u)
            sum = (int16_t)(sum + (int16_t)CODEC_READ16(codec_response[column]));
        slots >>= 1;
    }
    return sum;
}

/* The noise-free level in bin 0 or 1 of the newest of the slots. */
static int16_t codec_expected_level(uint16_t slots, uint8_t bin)
{
    return (int16_t)(codec_convolve(slots, (uint8_t)(CODEC_LEVEL + bin)) - CODEC_MEAN_LEVEL);
}

/* Bin 0 or 1 of the newest slot, less its expected level: under 2^15 in magnitude. */
static int16_t codec_level_error(const codec_demodulator *d, uint16_t slots, uint8_t bin)
{
    return (int16_t)(d->levels[2 * CODEC_LOOP_DELAY + bin] - codec_expected_level(slots, bin));
}

/* The loops start with a wide bandwidth, to pull in, and then narrow it, to reject noise. */
CODEC_NOINLINE static int16_t codec_loop_gain(const codec_demodulator *d, uint8_t column)
{
    for (uint8_t slots = d->slots_locked; slots >= CODEC_FIRST_BANDWIDTH_SLOTS; slots >>= 1)
        column = (uint8_t)(column + CODEC_LOOP_GAIN_COLUMNS);
    return (int16_t)CODEC_READ16(codec_loop_gains[column]);
}

/* Adds a Q16 fraction of the AGC's scale to the offset, which stays within +-2^29. */
CODEC_NOINLINE static void codec_adjust_offset(codec_demodulator *d, int16_t fraction)
{
    codec_bounded_add(&d->offset, codec_mul_q16(d->agc_scale, fraction), CODEC_STATE_LIMIT);
}

/* Changes the AGC's scale by a Q16 fraction of itself. It stays positive and under 2^29. */
CODEC_NOINLINE static void codec_adjust_agc(codec_demodulator *d, int16_t fraction)
{
    if (fraction > 0 || d->agc_scale > CODEC_MIN_AGC_SCALE)
        codec_bounded_add(&d->agc_scale, codec_mul_q16(d->agc_scale, fraction), CODEC_STATE_LIMIT);
}

/* Updates the AGC and the offset from the slot LOOP_DELAY back. Returns the timing error, in Q12
 * slots and within +-2 * MAX_TIMING_ERROR; it is positive if the signal came early. A run of 0s has
 * no slope, so it gives no timing error.
 */
CODEC_NOINLINE static int16_t codec_track_levels(codec_demodulator *d, uint16_t slots)
{
    int16_t timing_error = 0;
    int16_t gain_error = 0;
    int16_t offset_error = 0;

    if (d->slots_locked != 255)
        d->slots_locked++;
    if (d->slots_locked <= CODEC_LOOP_DELAY)
        return 0;
    slots >>= CODEC_LOOP_DELAY;
    for (uint8_t bin = 0; bin < 2; bin++) {
        const int16_t expected = codec_expected_level(slots, bin);
        const int16_t error = codec_mul_q8_sat((int16_t)(d->levels[bin] - expected), 1 << 8, CODEC_MAX_LEVEL_ERROR);
        const int16_t slope = codec_convolve(slots, (uint8_t)(CODEC_SLOPE + bin));

        timing_error = (int16_t)(timing_error + codec_mul_q8_sat(error, slope, CODEC_MAX_TIMING_ERROR));
        /* The squares of two levels sum to 2^17 on average, so this relative error is Q9. */
        gain_error = (int16_t)(gain_error + codec_mul_q8_sat(error, expected, CODEC_MAX_GAIN_ERROR));
        offset_error = (int16_t)(offset_error + error);
    }
    codec_adjust_offset(d, offset_error); /* by an eighth of the mean error */
    codec_adjust_agc(d, codec_mul_q8_sat(gain_error, codec_loop_gain(d, CODEC_AGC_GAIN), 0x7FFF));
    return timing_error;
}

/* Advances the phase by a timing error in Q12 slots times a Q13 gain; a slot is 2^25 ticks. */
CODEC_NOINLINE static void codec_adjust_phase(codec_demodulator *d, int16_t timing_error, int16_t gain)
{
    codec_bounded_add(&d->phase, codec_mul_wide(timing_error, gain), CODEC_STATE_LIMIT);
}

/* A second-order timing loop: an integral path to the drift, and a proportional one to the phase.
 * The error is in Q12 slots.
 */
CODEC_NOINLINE static void codec_track_timing(codec_demodulator *d, int16_t timing_error)
{
    const int16_t drift_gain = codec_loop_gain(d, CODEC_DRIFT_GAIN);

    codec_bounded_add(&d->drift, codec_mul_wide((int16_t)-timing_error, drift_gain), CODEC_DRIFT_LIMIT);
    codec_adjust_phase(d, timing_error, codec_loop_gain(d, CODEC_PHASE_GAIN));
}
