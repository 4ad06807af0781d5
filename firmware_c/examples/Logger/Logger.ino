// Prints the sensor's readings, for `molcodec record` and `molcodec listen --port`.
// Fit read() to your sensor in molcodec_hardware.h, which is beside this library's folder.
#include <molcodec_trainer.h>

void setup()
{
    begin_log();
}

void loop()
{
    poll_log();
}
