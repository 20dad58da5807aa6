// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/dispatch.h"

#include "dsp/core/checks.h"

#include <hwy/targets.h>

namespace gr::poltrack::dsp::simd {
namespace {

const std::vector<int64_t>& targets()
{
    static const std::vector<int64_t> all = hwy::SupportedAndGeneratedTargets();
    return all;
}

std::string name_of(int64_t target)
{
    return target == HWY_SCALAR || target == HWY_EMU128 ? "plain"
                                                        : hwy::TargetName(target);
}

} // namespace

std::vector<std::string> available_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : targets()) {
        names.push_back(name_of(target));
    }
    return names;
}

void use_target(const std::string& name)
{
    for (const int64_t target : targets()) {
        if (name_of(target) == name) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    reject("target", "one that this CPU has", name);
}

} // namespace gr::poltrack::dsp::simd
