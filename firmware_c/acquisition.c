/* Acquisition: the last bins are correlated with two templates, of the preamble's first slots and
 * of its last. The first is enough to lock on to, since the loops' training then tests the lock.
 * Data can resemble either one, so within a frame it takes the sum of both correlations to relock.
 *
 * The correlation is normalised, so the signal may have any scale. To save RAM, the bins are kept
 * in block floating point: bytes with one shared exponent.
 */
#define CODEC_MAX_MANTISSA 36     /* so that the bins' energy fits 16 bits */
#define CODEC_LOW_ENERGY 324      /* 18^2: up to this, every mantissa can be doubled */
#define CODEC_MEAN_GAIN 4096      /* Q16: the running mean has a time constant of 16 bins */
#define CODEC_MAX_FINE_TIMING 896 /* Q12 slots: under a quarter slot, so that no bin is skipped */
#define CODEC_TEMPLATE_LAG 30      /* the last template ends so many bins after the first */

/* The rows of codec_templates and codec_lock_settings, and the latter's columns. */
enum { CODEC_FIRST_TEMPLATE, CODEC_LAST_TEMPLATE, CODEC_NO_TEMPLATE };
enum { CODEC_LOCK_THRESHOLD, CODEC_EARLY_LATE_GAIN, CODEC_AGC_PER_DOT_PRODUCT, CODEC_OFFSET_AT_LOCK, CODEC_LOCK_COLUMNS };

CODEC_NOINLINE static int16_t codec_lock_setting(uint8_t row, uint8_t column)
{
    return (int16_t)CODEC_READ16(codec_lock_settings[row * CODEC_LOCK_COLUMNS + column]);
}

/* A step of 1 halves the mantissas, and one of -1 doubles them. */
CODEC_NOINLINE static void codec_step_exponent(codec_search *search, int8_t step)
{
    search->exponent = (uint8_t)(search->exponent + step);
    for (uint8_t i = 0; i < CODEC_TEMPLATE_BINS; i++)
        search->bins[i] = (int8_t)(step > 0 ? search->bins[i] >> 1 : search->bins[i] * 2);
}

/* A whitened bin, in Q8 counts, less the running mean and as a mantissa within +-MAX_MANTISSA. */
CODEC_NOINLINE static int8_t codec_to_mantissa(codec_search *search, int32_t whitened)
{
    /* Skip the first bins, while the predictor's history fills. */
    if (search->bins_seen <= CODEC_PREDICTOR_ORDER) {
        search->bins_seen++;
        search->mean = whitened;
    }

    int32_t bin = whitened - search->mean;

    codec_bounded_add(&search->mean, codec_mul_q16(bin, CODEC_MEAN_GAIN), CODEC_STATE_LIMIT);
    for (bin >>= search->exponent; bin > CODEC_MAX_MANTISSA || bin < -CODEC_MAX_MANTISSA; bin >>= 1)
        codec_step_exponent(search, 1);
    return (int8_t)bin;
}

/* Shifts in a mantissa, and returns the energy of them all: at most 40 * 36^2. */
CODEC_NOINLINE static uint16_t codec_shift_in(codec_search *search, int8_t bin)
{
    uint16_t energy = 0;

    for (uint8_t i = 0; i < CODEC_TEMPLATE_BINS; i++) {
        const int8_t older = search->bins[i];

        search->bins[i] = bin;
        energy = (uint16_t)(energy + (uint16_t)(bin * bin));
        bin = older;
    }
    if (energy > CODEC_LOW_ENERGY || search->exponent == 0)
        return energy;
    codec_step_exponent(search, -1);
    return (uint16_t)(4 * energy);
}

/* Of the mantissas and a template. A template's values are within +-10, so it fits 16 bits. */
CODEC_NOINLINE static int16_t codec_dot_product(const codec_search *search, uint8_t row)
{
    const uint8_t start = (uint8_t)(row * CODEC_TEMPLATE_BINS);
    int16_t sum = 0;

    for (uint8_t i = 0; i < CODEC_TEMPLATE_BINS; i++)
        sum = (int16_t)(sum + search->bins[i] * (int8_t)CODEC_READ8(codec_templates[start + i]));
    return sum;
}

/* The normalised correlation, dot product^2 / energy, or 0 if the dot product is not positive. It
 * is at most the template's own energy: 4,000.
 */
CODEC_NOINLINE static int16_t codec_correlate(const codec_search *search, uint8_t row, uint16_t energy)
{
    const int16_t dot_product = codec_dot_product(search, row);

    if (dot_product <= 0)
        return 0;
    return (int16_t)(codec_div_q12((uint32_t)codec_mul_wide(dot_product, dot_product), energy) >> CODEC_QUOTIENT_BITS);
}

/* Restarts the loops. The dot product gives the signal's amplitude, and so the AGC's first scale,
 * which is at least 1.
 */
CODEC_NOINLINE static void codec_lock(const codec_search *search, codec_demodulator *d, uint8_t row)
{
    const int32_t dot_product = codec_dot_product(search, row);

    d->agc_scale = codec_mul_q16(dot_product << 8, codec_lock_setting(row, CODEC_AGC_PER_DOT_PRODUCT)) + 1;
    for (uint8_t doubling = 0; doubling < search->exponent; doubling++)
        codec_bounded_add(&d->agc_scale, d->agc_scale, CODEC_STATE_LIMIT);
    d->offset = search->mean;
    d->drift = 0;
    d->slots_locked = 0;
    d->is_mid_slot = 0;
    codec_adjust_offset(d, codec_lock_setting(row, CODEC_OFFSET_AT_LOCK));
}

/* Holds the highest correlation with the first template, until the last template is past due. */
static void codec_hold_first_peak(codec_search *search, int16_t correlation)
{
    if (correlation > search->first_peak || ++search->first_peak_age > CODEC_TEMPLATE_LAG + 1) {
        search->first_peak = correlation;
        search->first_peak_age = 0;
    }
}

/* The last template adds the first one's correlation, if that peaked on time, give or take a bin. */
static bool codec_passes_threshold(const codec_search *search, uint8_t row, int16_t correlation)
{
    if (row == CODEC_LAST_TEMPLATE) {
        if (search->first_peak_age < CODEC_TEMPLATE_LAG - 1)
            return false;
        correlation = (int16_t)(correlation + search->first_peak);
    }
    return correlation >= codec_lock_setting(row, CODEC_LOCK_THRESHOLD);
}

/* True if the correlation with a template passes its threshold and is the highest so far.
 * After a peak, only the same template can give a higher one.
 */
CODEC_NOINLINE static bool codec_find_peak(codec_search *search, codec_demodulator *d, uint8_t row, int16_t correlation)
{
    const int16_t previous = search->previous_correlations[row];

    search->previous_correlations[row] = correlation;
    if (search->is_ignored[row])
        return false;
    if (codec_passes_threshold(search, row, correlation) && correlation > search->peak_correlation) {
        search->peak_correlation = correlation;
        search->early_correlation = previous;
        search->is_peak_new = true;
        search->is_ignored[row ^ 1u] = true;
        return true;
    }
    if (search->is_peak_new) {
        /* The peak falls on a whole bin, up to a quarter slot from the true time. An early-late
         * discriminator on the bins to either side of it gives the fine timing.
         */
        const int16_t early_less_late = (int16_t)(search->early_correlation - correlation);
        const int16_t gain = codec_lock_setting(row, CODEC_EARLY_LATE_GAIN);

        search->is_peak_new = false;
        codec_adjust_phase(d, codec_mul_q8_sat(early_less_late, gain, CODEC_MAX_FINE_TIMING), 1 << 13);
    }
    return false;
}

/* Takes a whitened bin. Returns the template to lock on to now, or NO_TEMPLATE. */
CODEC_NOINLINE static uint8_t codec_acquire(codec_search *search, codec_demodulator *d, int32_t whitened)
{
    const uint16_t energy = codec_shift_in(search, codec_to_mantissa(search, whitened));
    uint8_t found = CODEC_NO_TEMPLATE;

    for (uint8_t row = CODEC_FIRST_TEMPLATE; row <= CODEC_LAST_TEMPLATE; row++) {
        const int16_t correlation = codec_correlate(search, row, energy);

        if (row == CODEC_FIRST_TEMPLATE)
            codec_hold_first_peak(search, correlation);
        if (codec_find_peak(search, d, row, correlation))
            found = row;
    }
    return found;
}
