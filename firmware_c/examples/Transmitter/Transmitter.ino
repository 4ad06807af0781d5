// Sends a text over and over. Fit release() to your pump or valve.
#include "codec_link.h"

#include "examples/sketch_clock.h"

static const uint8_t VALVE_PIN = 9;
static const uint64_t PULSE_US = CODEC_LINK_SLOT_US / 8;
static const uint8_t TEXT[] = "Hello";

// The hardware hook: called at the start of each slot that is a 1.
static void release()
{
    const uint64_t end = now_us() + PULSE_US;

    digitalWrite(VALVE_PIN, HIGH);
    while (now_us() < end)
        yield();
    digitalWrite(VALVE_PIN, LOW);
}

static codec_link_tx tx;
static uint64_t next_slot;

void setup()
{
    pinMode(VALVE_PIN, OUTPUT);
    codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
    next_slot = now_us();
}

void loop()
{
    if (now_us() < next_slot)
        return;
    next_slot += CODEC_LINK_SLOT_US;

    const int slot = codec_link_tx_step(&tx);

    if (slot == 1)
        release();
    if (slot == -1)
        codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
}
