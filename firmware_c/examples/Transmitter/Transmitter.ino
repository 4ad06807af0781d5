// Sends a text over and over. Fit release() to your pump or valve.
#include "codec_link.h"

static const uint8_t VALVE_PIN = 9;
static const unsigned long SLOT_US = CODEC_LINK_SLOT_US;
static const uint8_t TEXT[] = "Hello";

// The hardware hook: called at the start of each slot that is a 1.
static void release()
{
    digitalWrite(VALVE_PIN, HIGH);
    delay(SLOT_US / 8000);
    digitalWrite(VALVE_PIN, LOW);
}

static codec_link_tx tx;
static unsigned long slot_start;

void setup()
{
    pinMode(VALVE_PIN, OUTPUT);
    codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
    slot_start = micros();
}

void loop()
{
    if (micros() - slot_start < SLOT_US)
        return;
    slot_start += SLOT_US;

    const int slot = codec_link_tx_step(&tx);

    if (slot == 1)
        release();
    if (slot == -1)
        codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
}
