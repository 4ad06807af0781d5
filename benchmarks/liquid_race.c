/* Times hamming74 and liquid-dsp's Hamming(7,4) in turn on the same blocks; prints Gbit/s. */
#define _POSIX_C_SOURCE 199309L
#include <liquid/liquid.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "hamming74.h"

enum { SIZE = 4096, REPEATS = 2000, ROUNDS = 9 };

static uint8_t payload[SIZE], ours[2 * SIZE], theirs[2 * SIZE], ours_back[SIZE], theirs_back[SIZE];

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void)
{
    fec liquid = fec_create(LIQUID_FEC_HAMMING74, NULL);
    double best[4] = {0};

    for (int i = 0; i < SIZE; i++)
        payload[i] = (uint8_t)rand();
    for (int turn = 0; turn < 4 * ROUNDS; turn++) {
        const double start = now();

        for (int i = 0; i < REPEATS; i++) {
            switch (turn % 4) {
            case 0: hamming74_encode_bytes(ours, sizeof ours, payload, SIZE); break;
            case 1: fec_encode(liquid, SIZE, payload, theirs); break;
            case 2: hamming74_decode_bytes(ours_back, SIZE, ours, sizeof ours); break;
            default: fec_decode(liquid, SIZE, theirs, theirs_back);
            }
        }

        const double rate = 8e-9 * SIZE * REPEATS / (now() - start);

        if (rate > best[turn % 4])
            best[turn % 4] = rate;
    }
    printf("%f %f %f %f\n", best[0], best[1], best[2], best[3]);
    return memcmp(payload, ours_back, SIZE) || memcmp(payload, theirs_back, SIZE);
}
