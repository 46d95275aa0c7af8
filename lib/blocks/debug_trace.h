// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/trace.h>
#include <gnuradio/logger.h>

namespace gr::berd {

/// The user's own sink, or else a block's debug logger if GNU Radio's `debug_level` lets it speak.
/// The ordinary logger would not do: Debian 12 ships it at debug level.
inline trace_sink or_debug_log(trace_sink own, gr::logger_ptr log)
{
    if (own || !log->d_logger->should_log(spdlog::level::debug))
        return own;
    // The wrapper hides the format from C++20, which must check it when compiling.
    return [log = std::move(log)](const std::string& line) { log->d_logger->debug("{}", line); };
}

/// Hints or a configuration, with that as their trace.
auto with_debug_log(auto settings, gr::logger_ptr log)
{
    settings.trace = or_debug_log(std::move(settings.trace), std::move(log));
    return settings;
}

} // namespace gr::berd
