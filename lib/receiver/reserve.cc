// SPDX-License-Identifier: GPL-3.0-or-later
// The engine's side of receiver_config::more_candidates.
#include "detect/known_run.h"
#include "modem/kernels.h"
#include "receiver/engine.h"

namespace gr::berd {

reserve_reply receiver::engine::ask_reserve(stretch symbols, const tuning* tuned,
                                            int failed_symbols) const
{
    symbols = staggered ? stretch{} : symbols.within(store.held());
    std::vector<cfloat> values(std::max(symbols.size(), 0));
    if (tuned != nullptr && !values.empty())
        values = equalized_symbols(store, symbols, *tuned);
    else if (!values.empty())
        kernel::interleave(store.at(0, symbols.begin), 1, values);
    return config.more_candidates(std::move(values), failed_symbols);
}

bool receiver::engine::take_from_reserve(const reserve_reply& reply, std::int64_t symbol)
{
    auto all = offered;
    for (const auto& more : reply.candidates)
        if (std::ranges::find(all, more) == all.end())
            all.push_back(more);
    all = usable(std::move(all), config.profile, false);
    if (all.size() == offered.size())
        return false;
    if (reply.state == reserve_reply::headers::read)
        trace(symbol, "a header names %s %s", all.back()->modulation()->name().c_str(),
              all.back()->inner()->name().c_str());
    offer(std::move(all));
    trace(symbol, "there are now %zu candidates", candidates.all.size());
    return true;
}

} // namespace gr::berd
