/* Sequence detection by the M-algorithm: extend each survivor by every slot that the code allows,
 * add what the new levels cost it, and keep the cheapest. A word is final LOOKAHEAD slots after
 * its end. A code with too many words to list is only held to the slots that it ever uses.
 */
#define CODEC_OUT 0xFFFFu        /* the cost of a sequence that is out of the running */
#define CODEC_MOST_COST 20000u   /* above the best; with one more slot's, it fits 16 bits */
#define CODEC_MOST_DEVIATION 127 /* in eighths, so that a spike cannot outweigh the rest */

/* codec_noise has a row for each pattern of the last three slots, since a release adds noise:
 * for each bin 2^11 over the deviation, and then 64 times the logarithm of both variances.
 */
enum { CODEC_NOISE_LOG = 2, CODEC_NOISE_COLUMNS = 3, CODEC_NOISE_PATTERNS = 8 };

/* For survivors that have been cleared. */
static void codec_start_survivors(codec_survivors *s, uint16_t known_slots)
{
    s->slots[0] = s->best = known_slots;
    for (uint8_t i = 1; i < CODEC_SURVIVORS; i++)
        s->costs[i] = CODEC_OUT;
}

/* 64 times the sum over the slot's bins of error^2 / variance + ln variance. */
CODEC_APART static uint16_t codec_slot_cost(const codec_demodulator *d, uint16_t slots)
{
    const uint8_t row = (uint8_t)((slots & (CODEC_NOISE_PATTERNS - 1u)) * CODEC_NOISE_COLUMNS);
    uint16_t cost = CODEC_READ16(codec_noise[row + CODEC_NOISE_LOG]);

    for (uint8_t bin = 0; bin < 2; bin++) {
        const int16_t error = (int16_t)(d->levels[2 * CODEC_LOOP_LAG + bin] - codec_expected_level(slots, bin));
        const int16_t scale = (int16_t)CODEC_READ16(codec_noise[row + bin]);
        const int8_t eighths = (int8_t)codec_weigh(error, scale, CODEC_MOST_DEVIATION);

        cost = (uint16_t)(cost + (uint16_t)(eighths * eighths));
    }
    return cost;
}

#if CODEC_LISTS_CODEWORDS
#define CODEC_FINAL_SLOTS CODEC_N /* at a time */

/* The first codeword that begins with the newest `count` slots, or CODEWORDS if none does. */
CODEC_APART static unsigned codec_find_codeword(uint16_t slots, uint8_t count)
{
    const uint16_t start = (uint16_t)((unsigned)slots << (16 - count));
    const uint16_t compared = (uint16_t)(0xFFFFu << (16 - count));
    unsigned row = 0;

    while (row < CODEC_CODEWORDS && (CODEC_READ16(codec_codewords[row]) & compared) != start)
        row++;
    return row;
}

static bool codec_is_allowed(uint16_t slots, uint8_t place)
{
    return codec_find_codeword(slots, (uint8_t)(place + 1u)) < CODEC_CODEWORDS;
}

static bool codec_take_final(codec_survivors *s, uint16_t slots)
{
    s->message = CODEC_MESSAGE_OF_ROW(codec_find_codeword(slots, CODEC_N));
    return true;
}
#else
#define CODEC_FINAL_SLOTS 1

static bool codec_is_allowed(uint16_t slots, uint8_t place)
{
    return !(slots & 1u) || CODEC_BIT(codec_used_slots, place);
}

static bool codec_take_final(codec_survivors *s, uint16_t slots)
{
    s->word = (codec_word)(s->word << 1 | (uint8_t)(slots & 1u));
    if (++s->held < CODEC_N)
        return false;
    s->held = 0;
    s->message = codec_decode(s->word);
    return true;
}
#endif

/* The cost of a survivor that has taken its newest slot. In a rest, nothing is sent. */
static uint16_t codec_extended_cost(const codec_survivors *s, const codec_demodulator *d, uint8_t i)
{
    const uint16_t slots = s->slots[i];

    if (s->costs[i] > CODEC_MOST_COST || (s->is_rest ? slots & 1u : !codec_is_allowed(slots, s->place)))
        return CODEC_OUT;
    return (uint16_t)(s->costs[i] + codec_slot_cost(d, slots));
}

/* A survivor takes its cheaper slot, and keeps the cost of the other. */
CODEC_APART static void codec_extend(codec_survivors *s, const codec_demodulator *d, uint8_t i)
{
    uint16_t cost = 0, other = 0;

    s->slots[i] = (uint16_t)(s->slots[i] << 1);
    for (uint8_t tries = 0; tries < 2; tries++) { /* with a 1, and then a 0 */
        s->slots[i] ^= 1u;
        other = cost;
        cost = codec_extended_cost(s, d, i);
    }
    if (other < cost) {
        s->slots[i] ^= 1u;
        s->runners_up[i] = cost;
        s->costs[i] = other;
    } else {
        s->runners_up[i] = other;
        s->costs[i] = cost;
    }
}

/* With its other slot, a survivor displaces the dearest if it is cheaper than that. */
CODEC_APART static void codec_branch(codec_survivors *s, uint8_t i)
{
    uint8_t dearest = 0;

    for (uint8_t other = 1; other < CODEC_SURVIVORS; other++) {
        if (s->costs[other] > s->costs[dearest])
            dearest = other;
    }
    if (s->runners_up[i] < s->costs[dearest]) {
        s->slots[dearest] = s->slots[i] ^ 1u;
        s->costs[dearest] = s->runners_up[i];
        s->runners_up[dearest] = CODEC_OUT;
    }
}

/* Finds the best survivor; true if more of its slots are now final, and those who differ out. */
CODEC_APART static bool codec_prune(codec_survivors *s)
{
    uint16_t least = CODEC_OUT;

    for (uint8_t i = 0; i < CODEC_SURVIVORS; i++) {
        if (s->costs[i] < least) {
            least = s->costs[i];
            s->best = s->slots[i];
        }
    }
    if (++s->place == CODEC_N)
        s->place = 0;

    const bool is_final = ++s->pending == CODEC_FINAL_SLOTS + CODEC_LOOKAHEAD;

    if (is_final)
        s->pending = CODEC_LOOKAHEAD;
    for (uint8_t i = 0; i < CODEC_SURVIVORS; i++) {
        if (is_final && (s->slots[i] ^ s->best) >= 1u << CODEC_LOOKAHEAD)
            s->costs[i] = CODEC_OUT;
        else if (s->costs[i] != CODEC_OUT)
            s->costs[i] = (uint16_t)(s->costs[i] - least);
    }
    return is_final;
}

/* Takes the slot whose levels are the newest; true when s->message is ready. */
static bool codec_decide(codec_survivors *s, const codec_demodulator *d)
{
    for (uint8_t i = 0; i < CODEC_SURVIVORS; i++)
        codec_extend(s, d, i);
    for (uint8_t i = 0; i < CODEC_SURVIVORS; i++)
        codec_branch(s, i);
    return codec_prune(s) && codec_take_final(s, (uint16_t)(s->best >> CODEC_LOOKAHEAD));
}
