// Prints each frame that arrives. Fit read() to your sensor.
#include "codec_link.h"

#include "examples/sketch_clock.h"

// The hardware hook: a reading in any scale. It rises with the concentration, unless the link
// was generated with --falling.
static uint16_t read()
{
    return analogRead(A0);
}

static codec_link_rx rx;
static uint8_t payload[32];
static uint64_t next_sample; // its time times the samples in a slot, so that nothing is rounded

void setup()
{
    Serial.begin(9600);
    codec_link_rx_init(&rx, payload, sizeof payload);
    next_sample = now_us() * CODEC_LINK_SAMPLES;
}

void loop()
{
    if (now_us() * CODEC_LINK_SAMPLES < next_sample)
        return;
    next_sample += CODEC_LINK_SLOT_US;

    const int length = codec_link_rx_push(&rx, read());

    if (length >= 0) {
        Serial.write(payload, length);
        Serial.println();
    }
}
