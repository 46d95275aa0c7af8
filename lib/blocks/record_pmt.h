// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/report.h>
#include <pmt/pmt.h>

#include <span>
#include <string_view>

namespace gr::berd {

/// The dictionary of a record's keys, with PMT_NIL for what is not known.
/// If `only` lists any, it holds just those and `type`.
pmt::pmt_t record_to_pmt(const record& one, std::span<const std::string_view> only = {});
pmt::pmt_t record_to_pmt(const summary& totals);

} // namespace gr::berd
