// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/simd.h>

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::berd {

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const auto target : hwy::SupportedAndGeneratedTargets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string simd_target() { return simd_targets().front(); }

void force_simd_target(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(0);
    if (name.empty())
        return;
    for (const auto target : hwy::SupportedAndGeneratedTargets())
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
    throw std::invalid_argument("this machine has no SIMD target " + name);
}

} // namespace gr::berd
