// Calls release() only on a change, so a valve that is open for whole slots stays open between 1s.
static inline void set_valve(bool is_open)
{
    static bool was_open;

    if (is_open != was_open)
        release(is_open);
    was_open = is_open;
}
