/* A board test on this computer. Its serial port is stdin and stdout. */
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

void PUSH(uint8_t byte, void (*put)(uint8_t));

static void put(uint8_t byte)
{
    putchar(byte);
}

int main(void)
{
    uint8_t bytes[256];

    for (ssize_t count; (count = read(STDIN_FILENO, bytes, sizeof bytes)) > 0; fflush(stdout))
        for (ssize_t i = 0; i < count; i++)
            PUSH(bytes[i], put);
    return 0;
}
