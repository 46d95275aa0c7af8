// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/demodulate.h"

#include "keying/detectors.h"
#include "keying/level_demodulator.h"
#include "keying/tone_demodulator.h"

namespace gr::berd::keying {

reception demodulate(const channelizer& detected, const channelizer& timed_by, scheme how,
                     demodulation_task task)
{
    constexpr int least_symbols = 64; // fewer teach no filter
    if (how.rate * detected.duration() < least_symbols || (!how.tones && !detected.is_real()))
        return { std::move(how), {}, {} };
    symbol_timing timing = time_symbols(timed_by, how.rate, task.rate_doubt);
    if (timing.strength < task.least_strength)
        return { std::move(how), {}, {} };
    const float share = timing.keep_best(task.most_symbols);
    how.rate = timing.rate;
    reception heard = how.tones ? demodulate_tones(detected, timed_by, std::move(how), timing)
                                : demodulate_levels(detected, std::move(how), timing);
    heard.share = share;
    return heard;
}

reception demodulate(channelizer raw, scheme how, demodulation_task task)
{
    for (detector& one : how.detectors)
        raw = channelizer(detect(raw, one), raw.transforms());
    if (!how.tones)
        return demodulate(raw, raw, std::move(how), task);
    const channelizer frequency(soft_discriminator(raw, how.tones->occupied), raw.transforms());
    return demodulate(raw, frequency, std::move(how), task);
}

} // namespace gr::berd::keying
