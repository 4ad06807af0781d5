// The mean of the readings in an interval. With one reading for each sample, the noise would depend
// on the sample rate, and a brief pulse could fall between two samples.
class SensorMean {
public:
    // A reading out of range is clamped: wrapped, a -1 would be 65535, and swamp the signal.
    void add(long reading, Print &out)
    {
        const long clamped = reading < 0 ? 0 : reading > 65535 ? 65535 : reading;

        if (clamped != reading && !has_warned) {
            out.print(F("# warning: read() gave "));
            out.print(reading);
            out.println(F(", which is clamped, since a sample is 0 to 65535"));
            has_warned = true;
        }
        sum += (uint16_t)clamped;
        count++;
    }

    // Ends the interval, which must have a reading, and begins the next.
    uint16_t take()
    {
        const uint16_t mean = (sum + count / 2) / count;

        sum = count = 0;
        return mean;
    }

private:
    uint64_t sum = 0;
    uint32_t count = 0;
    bool has_warned = false;
};
