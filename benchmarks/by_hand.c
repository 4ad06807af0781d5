/* The baseline: isi_mitigating in each way that one would write it by hand. */
#include <stdint.h>

#ifdef __AVR__
#include <avr/pgmspace.h>
#define READ(entry) pgm_read_byte(&(entry))
#else
#define PROGMEM
#define READ(entry) (entry)
#endif

static const uint8_t words[4] PROGMEM = {0x0, 0x4, 0x8, 0xA};
static const uint8_t messages[16] PROGMEM = {0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3};

uint8_t encode_array(uint8_t message) { return READ(words[message & 3]); }
uint8_t encode_packed(uint8_t message) { return (0xA840u >> ((message & 3) * 4)) & 15; }

#ifndef __AVR__ /* where a switch takes RAM */
uint8_t encode_switch(uint8_t message)
{
    switch (message & 3) {
    case 0: return 0x0;
    case 1: return 0x4;
    case 2: return 0x8;
    default: return 0xA;
    }
}
#endif

uint8_t decode_array(uint8_t word) { return READ(messages[word & 15]); }
uint8_t decode_packed(uint8_t word) { return (0xFAFA5550uL >> ((word & 15) * 2)) & 3; }

uint8_t decode_logic(uint8_t word)
{
    return (word >> 2 & 2) | ((word >> 1 | (word >> 2 & ~(word >> 3))) & 1);
}
