/* Metrics are -2 ln(likelihood), in Q6. */
#define CODEC_MAX_METRIC 20000u  /* above the best; with one more branch metric, it fits 16 bits */
#define CODEC_MAX_DEVIATION 127  /* Q3 standard deviations, so that a spike cannot outweigh the rest */

/* A release adds noise, so codec_noise has a row for each pattern of the last three slots: for each
 * bin, 2^11 over its standard deviation; and then the logarithm of both variances, in Q6.
 */
enum { CODEC_NOISE_LOG = 2, CODEC_NOISE_COLUMNS = 3, CODEC_NOISE_PATTERNS = 8 };

/* The sum of error^2 / variance + ln(variance) over the newest slot's two bins, in Q6. Each square
 * is at most MAX_DEVIATION^2 = 16,129.
 */
CODEC_NOINLINE static uint16_t codec_branch_metric(const codec_demodulator *d, uint16_t slots)
{
    const uint8_t row = (uint8_t)((slots & (CODEC_NOISE_PATTERNS - 1u)) * CODEC_NOISE_COLUMNS);
    uint16_t metric = CODEC_READ16(codec_noise[row + CODEC_NOISE_LOG]);

    for (uint8_t bin = 0; bin < 2; bin++) {
        const int16_t error = codec_level_error(d, slots, bin);
        const int16_t inverse_std = (int16_t)CODEC_READ16(codec_noise[row + bin]);
        const int8_t deviation = (int8_t)codec_mul_q8_sat(error, inverse_std, CODEC_MAX_DEVIATION);

        metric = (uint16_t)(metric + (uint16_t)(deviation * deviation));
    }
    return metric;
}
