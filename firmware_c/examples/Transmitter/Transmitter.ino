// Sends a text over and over. Fit release() to your pump or valve in molcodec_hardware.h.
#include "codec_link.h"
#include "molcodec_hardware.h"

#include "examples/sketch_link.h"

#include "examples/sketch_valve.h"

static const uint8_t TEXT[] = "Hello";
static_assert(sizeof TEXT - 1 <= 255, "A frame holds at most 255 bytes. Shorten TEXT.");

static codec_link_tx tx;
static uint64_t next_slot, release_end;

void setup()
{
    begin_valve();
    release(false);
    codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
    next_slot = now_us();
}

void loop()
{
    const uint64_t now = now_us();

    if (now >= next_slot) {
        const int slot = codec_link_tx_step(&tx);

        set_valve(slot == 1);
        release_end = now + CODEC_LINK_RELEASE_US;
        next_slot += CODEC_LINK_SLOT_US;
        if (slot == -1)
            codec_link_tx_init(&tx, TEXT, sizeof TEXT - 1);
    } else if (now >= release_end) {
        set_valve(false);
    }
}
