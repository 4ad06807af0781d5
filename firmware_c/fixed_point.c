/* Arithmetic for chips with no divider. Right shifts of negative numbers are taken to be
 * arithmetic, as on every common compiler.
 */

/* Inlined into one another, these functions spill registers and grow on an 8-bit chip. */
#ifdef __GNUC__
#define CODEC_APART __attribute__((noinline))
#else
#define CODEC_APART
#endif

#define CODEC_QUOTIENT_BITS 12

CODEC_APART static int32_t codec_product(int16_t a, int16_t b)
{
    return (int32_t)a * b;
}

/* a * b / 2^8, rounded, and at most `most` either way. */
CODEC_APART static int16_t codec_weigh(int16_t a, int16_t b, int16_t most)
{
    const int32_t value = (codec_product(a, b) + 128) >> 8;

    if (value > most)
        return most;
    return value < -most ? (int16_t)-most : (int16_t)value;
}

/* value * factor / 2^16, rounded down, with no 64-bit product. */
CODEC_APART static int32_t codec_scale(int32_t value, int16_t factor)
{
    const int32_t low = (int32_t)(uint16_t)value * factor;

    return codec_product((int16_t)(value >> 16), factor) + (low >> 16);
}

/* Adds the step, unless that would take the value past most * 2^24 either way. */
CODEC_APART static void codec_move(int32_t *value, int32_t step, int8_t most)
{
    const int32_t moved = *value + step;
    const int8_t top = (int8_t)(moved >> 24);

    if (top < most && top >= -most)
        *value = moved;
}

/* top * 2^QUOTIENT_BITS / bottom, by long division. The result must be under 2^31. */
CODEC_APART static int32_t codec_divide(uint32_t top, uint32_t bottom)
{
    uint32_t remainder = 0;

    /* The quotient's bits come in at the bottom of `top` as its own leave at the top. */
    for (uint8_t step = 0; step < 32 + CODEC_QUOTIENT_BITS; step++) {
        remainder <<= 1;
        if (top >> 31)
            remainder |= 1u;
        top <<= 1;
        if (remainder >= bottom) {
            remainder -= bottom;
            top |= 1u;
        }
    }
    return (int32_t)top;
}

/* Volatile, so that no compiler calls a memset or memmove that the firmware may not have. */
CODEC_APART static void codec_clear(volatile void *memory, uint8_t size)
{
    for (volatile uint8_t *byte = (volatile uint8_t *)memory; size != 0; size--)
        *byte++ = 0;
}

/* From the first byte on, so `to` may overlap `from` if it comes before it. */
CODEC_APART static void codec_copy(volatile void *to, const void *from, uint8_t size)
{
    const uint8_t *source = (const uint8_t *)from;

    for (volatile uint8_t *byte = (volatile uint8_t *)to; size != 0; size--)
        *byte++ = *source++;
}

/* A bit of a table in flash, counted from the top of its first byte. */
#define CODEC_BIT(table, index) ((uint8_t)(CODEC_READ8(table[(index) >> 3]) >> (7u - ((index) & 7u)) & 1))
