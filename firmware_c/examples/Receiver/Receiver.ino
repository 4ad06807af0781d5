// Prints each frame that arrives. Fit read() to your sensor.
#include "codec_link.h"

static const unsigned long SAMPLE_US = CODEC_LINK_SLOT_US / CODEC_LINK_SAMPLES;

// The hardware hook: a reading that rises with the concentration, in any scale.
static uint16_t read()
{
    return analogRead(A0);
}

static codec_link_rx rx;
static uint8_t payload[32];
static unsigned long last_sample;

void setup()
{
    Serial.begin(9600);
    codec_link_rx_init(&rx, payload, sizeof payload);
    last_sample = micros();
}

void loop()
{
    if (micros() - last_sample < SAMPLE_US)
        return;
    last_sample += SAMPLE_US;

    const int length = codec_link_rx_push(&rx, read());

    if (length >= 0) {
        Serial.write(payload, length);
        Serial.println();
    }
}
