// Which instruction set the kernels run on. They choose the best one by themselves.
#pragma once

#include <string>
#include <vector>

namespace gr::coprime {

/// The instruction sets that this build and this processor share, best first.
std::vector<std::string> instruction_sets();

/// Makes every kernel use one of them, for tests. An empty name restores the best.
void use_instruction_set(const std::string& name);

}  // namespace gr::coprime
