#include "isi_free.h"

isi_free_word isi_free_encode(isi_free_state *state, isi_free_message message)
{
    int ones = message % 4;
    int word = (1 << ones) - 1;

    if (*state)
        word = ones ? word << (4 - ones) : 15;
    *state = word & 1;
    return word;
}

isi_free_message isi_free_decode(isi_free_word word)
{
    int weight = 0;

    for (word &= 15; word; word /= 2)
        weight += word % 2;
    return weight % 4;
}

size_t isi_free_encode_bytes(uint8_t *out, size_t room, const uint8_t *in, size_t size)
{
    isi_free_state state = 0;

    if (size > room / 2)
        return 0;
    for (size_t i = 0; i < size; i++) {
        unsigned pair = 0;

        for (int shift = 6; shift >= 0; shift -= 2)
            pair = pair << 4 | isi_free_encode(&state, in[i] >> shift);
        out[2 * i] = pair >> 8; out[2 * i + 1] = pair;
    }
    return 2 * size;
}

static int half(uint8_t coded)
{
    return isi_free_decode(coded >> 4) * 4 + isi_free_decode(coded);
}

size_t isi_free_decode_bytes(uint8_t *out, size_t size, const uint8_t *in, size_t given)
{
    size_t left = size;

    if (given / 2 < size)
        return 0;
    while (left--) {
        *out++ = half(in[0]) << 4 | half(in[1]);
        in += 2;
    }
    return size;
}

void isi_free_rx_init(isi_free_rx *rx)
{
    rx->ones = 0;
    rx->left = 4;
}

bool isi_free_rx_push(isi_free_rx *rx, uint16_t reading, isi_free_message *message)
{
    rx->ones += reading >= ISI_FREE_LEVEL;
    if (--rx->left > 0)
        return false;
    *message = rx->ones % 4;
    rx->ones = 0, rx->left = 4;
    return true;
}
