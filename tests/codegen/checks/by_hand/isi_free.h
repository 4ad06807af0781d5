/* isi_free as someone might type it, in another style than molcodec's. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ISI_FREE_LEVEL = 40 };
#define ISI_FREE_N (2 + 2)
#define ISI_FREE_K 2
#define ISI_FREE_ENCODED_SIZE(bytes) ((bytes) > SIZE_MAX / 2 ? 0 : 2 * (size_t)(bytes))

typedef unsigned char isi_free_message, isi_free_word, isi_free_state;
typedef struct isi_free_rx {
    unsigned char ones;
    int left;
} isi_free_rx;

isi_free_word isi_free_encode(isi_free_state *, isi_free_message);
isi_free_message isi_free_decode(isi_free_word);
size_t isi_free_encode_bytes(uint8_t *, size_t, const uint8_t *, size_t);
size_t isi_free_decode_bytes(uint8_t *, size_t, const uint8_t *, size_t);
void isi_free_rx_init(isi_free_rx *);
bool isi_free_rx_push(isi_free_rx *, uint16_t, isi_free_message *);
