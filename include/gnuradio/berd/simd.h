// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <string>
#include <vector>

namespace gr::berd {

/// The instruction sets that are compiled in and that this machine runs, best first.
BERD_API std::vector<std::string> simd_targets();

/// The instruction set that the kernels use now.
BERD_API std::string simd_target();

/// For tests and benchmarks: makes the whole process use one of simd_targets(), or the best again
/// if `name` is empty. No receiver may be running.
BERD_API void force_simd_target(const std::string& name);

} // namespace gr::berd
