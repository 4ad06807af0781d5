// Microseconds since the board started. micros() itself wraps after 71 minutes.
static inline uint64_t now_us()
{
    static uint64_t now;

    now += (uint32_t)(micros() - (uint32_t)now);
    return now;
}
