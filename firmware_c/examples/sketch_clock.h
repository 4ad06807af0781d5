#if CODEC_LINK_SLOT_US < 1000
#error "A slot under 1 ms is too brief for micros(). Drive the link from a timer's interrupt."
#endif

// Microseconds since the board started. micros() itself wraps after 71 minutes.
static uint64_t now_us()
{
    static uint64_t now;

    now += (uint32_t)(micros() - (uint32_t)now);
    return now;
}
