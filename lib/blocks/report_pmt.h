// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/report.h>
#include <pmt/pmt.h>

namespace gr::berd {

/// A report as a message: a dictionary of tables, each a dictionary of columns. Whole columns keep
/// the cost per codeword low.
pmt::pmt_t report_to_pmt(report news);

/// Trusts nothing, for the message may have crossed a network.
/// Throws std::invalid_argument, naming what is wrong.
report report_from_pmt(const pmt::pmt_t& message);

} // namespace gr::berd
