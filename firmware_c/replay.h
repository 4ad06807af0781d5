/* A receiver trained on a recording. It passes over the samples that came before the signal
 * there, settles on the same training slots, and then decodes.
 */
#ifndef CODEC_REPLAY_H_INCLUDED
#define CODEC_REPLAY_H_INCLUDED

#include "codec.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "replay_settings.h"

#include "tracker_state.h"

typedef struct {
    codec_tracker tracker;
    uint32_t skip; /* set it after init if the signal starts at another time */
    uint32_t trained;
    codec_word word, place;
    uint8_t bins_left;
} codec_replay;

void codec_replay_init(codec_replay *rx);

/* Call for each sample; true when *message is ready. */
bool codec_replay_push(codec_replay *rx, uint16_t sample, codec_message *message);

#ifdef __cplusplus
}
#endif

#endif
