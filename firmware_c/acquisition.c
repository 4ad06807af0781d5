/* Acquisition: the last bins are correlated with a template of the preamble's first slots. The
 * correlation is normalised, so the signal may have any scale. To save RAM, the bins are kept in
 * block floating point: bytes with one shared exponent.
 */
#define CODEC_MAX_MANTISSA 36     /* so that the bins' energy fits 16 bits */
#define CODEC_LOW_ENERGY 324      /* 18^2: up to this, every mantissa can be doubled */
#define CODEC_MEAN_GAIN 4096      /* Q16: the running mean has a time constant of 16 bins */
#define CODEC_MAX_FINE_TIMING 896 /* Q12 slots: under a quarter slot, so that no bin is skipped */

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

/* Shifts in a mantissa, and returns the normalised correlation (bins . template)^2 / (bins . bins),
 * or 0 if the dot product is not positive. The template's values are within +-10, so the dot
 * product fits 16 bits, and the result is at most the template's energy: 4,000.
 */
CODEC_NOINLINE static int16_t codec_correlate(codec_search *search, int8_t bin)
{
    int16_t dot_product = 0;
    uint16_t energy = 0;

    for (uint8_t i = 0; i < CODEC_TEMPLATE_BINS; i++) {
        const int8_t older = search->bins[i];

        search->bins[i] = bin;
        dot_product = (int16_t)(dot_product + bin * (int8_t)CODEC_READ8(codec_template[i]));
        energy = (uint16_t)(energy + (uint16_t)(bin * bin));
        bin = older;
    }
    search->dot_product = dot_product;
    if (energy <= CODEC_LOW_ENERGY && search->exponent != 0) {
        codec_step_exponent(search, -1);
        search->dot_product = (int16_t)(2 * dot_product);
    }
    if (dot_product <= 0)
        return 0;
    return (int16_t)(codec_div_q12((uint32_t)codec_mul_wide(dot_product, dot_product), energy) >> CODEC_QUOTIENT_BITS);
}

/* Restarts the loops. The dot product gives the signal's amplitude, and so the AGC's first scale,
 * which is at least 1.
 */
CODEC_NOINLINE static void codec_lock(const codec_search *search, codec_demodulator *d)
{
    d->agc_scale = codec_mul_q16((int32_t)search->dot_product << 8, CODEC_AGC_PER_DOT_PRODUCT) + 1;
    for (uint8_t doubling = 0; doubling < search->exponent; doubling++)
        codec_bounded_add(&d->agc_scale, d->agc_scale, CODEC_STATE_LIMIT);
    d->offset = search->mean;
    d->drift = 0;
    d->slots_locked = 0;
    d->is_mid_slot = 0;
    codec_adjust_offset(d, CODEC_OFFSET_AT_LOCK);
}

/* Locks on, and returns true, if the correlation passes the threshold and is the highest so far. */
static bool codec_acquire(codec_search *search, codec_demodulator *d, int32_t whitened)
{
    const int16_t correlation = codec_correlate(search, codec_to_mantissa(search, whitened));
    const int16_t previous = search->previous_correlation;

    search->previous_correlation = correlation;
    if (correlation >= CODEC_CORRELATION_THRESHOLD && correlation > search->peak_correlation) {
        search->peak_correlation = correlation;
        search->early_correlation = previous;
        search->is_peak_new = true;
        codec_lock(search, d);
        return true;
    }
    if (search->is_peak_new) {
        /* The peak falls on a whole bin, up to a quarter slot from the true time. An early-late
         * discriminator on the bins to either side of it gives the fine timing.
         */
        const int16_t early_less_late = (int16_t)(search->early_correlation - correlation);

        search->is_peak_new = false;
        codec_adjust_phase(d, codec_mul_q8_sat(early_less_late, CODEC_EARLY_LATE_GAIN, CODEC_MAX_FINE_TIMING), 1 << 13);
    }
    return false;
}
