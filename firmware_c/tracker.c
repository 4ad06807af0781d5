/* The slot tracker. A row of its table is five weights for the window, and a constant.
 * One row for each pattern of past slots decides the next slot. Then three rows for each pattern
 * with that slot say how far the clock, the gain and the baseline should move.
 * Right shifts of negative numbers are taken to be arithmetic, as on every common compiler.
 */
#define CODEC_PATTERNS (1u << CODEC_HISTORY)
#define CODEC_LEAST_RANGE 2048u

/* Inlined into one another, these functions spill registers and grow on an 8-bit chip. */
#ifdef __GNUC__
#define CODEC_APART __attribute__((noinline))
#else
#define CODEC_APART
#endif

CODEC_APART static int16_t codec_limit(int16_t value, int16_t most)
{
    return value > most ? most : value < -most ? (int16_t)-most : value;
}

/* 2^14 * rest / range, and at most 2^14 - 1, by shifts: small chips cannot divide. */
CODEC_APART static int16_t codec_divide(uint32_t rest, uint32_t range)
{
    uint16_t quotient = 4; /* a marker, which reaches the top after 13 more bits */

    if (rest >= range)
        return 0x3FFF;
    for (bool is_last = false; !is_last;) {
        is_last = quotient >> 15;
        quotient = (uint16_t)(quotient << 1);
        rest <<= 1;
        if (rest >= range) {
            rest -= range;
            quotient++;
        }
    }
    return (int16_t)quotient;
}

/* Takes a sample; true if it ended a bin. */
static bool codec_take(codec_tracker *t, uint16_t sample)
{
    const uint32_t above = ((uint32_t)sample << 8) - t->base;
    /* Below the base, inverting the bits before and after stands in for two negations. */
    const int16_t level = above >> 31 ? (int16_t)~codec_divide(~above, t->range) : codec_divide(above, t->range);

    /* Unfiltered, a brief pulse could wander inside a bin unseen, and the clock with it. */
    t->level = (int16_t)(t->level + ((level - t->level) >> CODEC_SMOOTHING));
    t->until = (int16_t)(t->until - CODEC_SAMPLE_TICKS);
    if (t->until > 0) {
        t->sum += (int32_t)t->level * CODEC_SAMPLE_TICKS;
        return false;
    }

    /* The sample straddles the edge, and its later part belongs to the next bin. */
    for (uint8_t bin = 4; bin != 0; bin--)
        t->window[bin] = t->window[bin - 1];
    t->window[0] = (int16_t)((t->sum + (int32_t)t->level * (int16_t)(CODEC_SAMPLE_TICKS + t->until)) * 4 >> 16);
    t->sum = (int32_t)t->level * (int16_t)-t->until;
    t->until = (int16_t)(t->until + CODEC_BIN_TICKS + (t->drift >> 4));
    return true;
}

/* The table keeps each row's weights small enough for the sum to fit 16 bits. */
CODEC_APART static int16_t codec_weigh(const codec_tracker *t, uint8_t row, int16_t most)
{
    unsigned at = row * 6u;
    int16_t sum = (int16_t)((int8_t)CODEC_READ8(codec_tracker_rows[at + 5]) * 4);

    for (uint8_t bin = 0; bin < 5; bin++, at++)
        sum = (int16_t)(sum + (int16_t)((int32_t)t->window[bin] * (int16_t)((int8_t)CODEC_READ8(codec_tracker_rows[at]) * 256) >> 16));
    return codec_limit(sum, most);
}

static uint8_t codec_decide(const codec_tracker *t)
{
    return codec_weigh(t, t->pattern & (CODEC_PATTERNS - 1u), 1) > 0;
}

/* value * share / 65536, with no 64-bit product. */
CODEC_APART static uint32_t codec_share(uint32_t value, int16_t share)
{
    const int16_t low = (int16_t)((int32_t)(uint16_t)value * share >> 16);

    return (uint32_t)((int32_t)(int16_t)(value >> 16) * share + low);
}

/* Moves each by a share of the range. */
CODEC_APART static void codec_move_levels(codec_tracker *t, int16_t base, int16_t range)
{
    t->base += codec_share(t->range, base);

    /* A step is at most half the range, so it stays between 2^10 and 2^31. */
    if (range < 0 ? t->range >= CODEC_LEAST_RANGE : (uint8_t)(t->range >> 24) < 0x40)
        t->range += codec_share(t->range, range);
}

/* Learns from a slot that is known or has just been decided. */
static void codec_follow(codec_tracker *t, uint8_t slot)
{
    t->pattern = (uint8_t)(((unsigned)t->pattern << 1 | slot) & (2u * CODEC_PATTERNS - 1u));

    const uint8_t row = (uint8_t)(CODEC_PATTERNS + 3u * t->pattern);
    const int16_t delay = (int16_t)(codec_weigh(t, row, CODEC_MOST_DELAY >> CODEC_CLOCK_SHIFT) * (1 << CODEC_CLOCK_SHIFT));
    const int16_t range = (int16_t)(codec_weigh(t, (uint8_t)(row + 1u), 2048 >> CODEC_GAIN_SHIFT) * (1 << CODEC_GAIN_SHIFT));

    t->until = (int16_t)(t->until + delay);
    t->drift = codec_limit((int16_t)(t->drift + (delay >> 3)), 16000);
    codec_move_levels(t, (int16_t)(codec_weigh(t, (uint8_t)(row + 2u), 256 << CODEC_BASE_SHIFT) >> CODEC_BASE_SHIFT), range);
}
