#include "gnuradio/coprime/linalg/simd.h"

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::coprime {
namespace {

// With a single target, as on 64-bit ARM, Highway's library is not needed at all.
constexpr bool kDispatching = (HWY_TARGETS & (HWY_TARGETS - 1)) != 0;

}  // namespace

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (int64_t rest = HWY_SUPPORTED_TARGETS & HWY_TARGETS; rest != 0; rest &= rest - 1) {
        names.emplace_back(hwy::TargetName(rest & -rest));
    }
    return names;
}

void use_instruction_set(const std::string& name) {
    if constexpr (kDispatching) hwy::SetSupportedTargetsForTest(0);
    if (name.empty()) return;
    for (int64_t rest = HWY_SUPPORTED_TARGETS & HWY_TARGETS; rest != 0; rest &= rest - 1) {
        if (name != hwy::TargetName(rest & -rest)) continue;
        if constexpr (kDispatching) hwy::SetSupportedTargetsForTest(rest & -rest);
        return;
    }
    throw std::invalid_argument("this processor cannot run " + name);
}

}  // namespace gr::coprime
