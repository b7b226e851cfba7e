#include "djist/engine/options.hpp"

#include "djist/solvers/registry.hpp"

namespace djist {

void validate(const RunOptions& options, int nodes) {
  validate(options.settings);
  options.faults.validate(nodes);
  if (options.faults.silent_node && nodes == 1) {
    throw InputError("--silent-node would leave no node running");
  }
  if (options.max_payload_bits && *options.max_payload_bits < 0) {
    throw InputError("--max-bits must not be negative");
  }
  if (options.max_payload_bits && options.settings.consensus) {
    throw InputError("--consensus cannot promise agreement under --max-bits; leave one out");
  }
  if (options.max_payload_bits && options.settings.vote) {
    throw InputError(
        "--vote needs the neighbours' whole supports, which --max-bits may cut short; leave one "
        "out");
  }
}

}  // namespace djist
