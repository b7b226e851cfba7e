#include "runtime/same_options.hpp"

#include <map>
#include <sstream>

#include "djist/common/wording.hpp"
#include "engine/identity.hpp"

namespace djist {
namespace {

/// Words of the form NAME or NAME=VALUE.
std::string options_of(const Job& job) {
  const RunRequest& request = job.request;
  const ProblemSpec& spec = request.generated;
  std::ostringstream text;
  text << describe(request.options) << describe(request.options.timing)
       << " survive=" << job.survive << " links=" << !request.links_file.empty()
       << " record-order=" << job.control.record_order
       << " max-steps=" << request.options.settings.max_steps
       << " stream=" << request.options.settings.stream << " batch=" << request.batch
       << " validate=" << exact_text(request.validation_share.value_or(0))
       << " drop-missing=" << request.drop_missing << " seed=" << spec.seed
       << " out=" << !job.out.empty() << " format=" << job.format << " force=" << job.overwrite
       << " checkpoint=" << (!request.checkpoint_folder.empty() || job.control.checkpoints);
  if (const auto& checkpoints = job.control.checkpoints) {
    text << " resume=" << checkpoints->resume << " checkpoint-every=" << checkpoints->every_rounds;
  }
  if (request.problem_folder.empty() && !request.given_data) {
    text << " nodes=" << spec.nodes << " n=" << spec.n << " k=" << spec.k
         << " windows=" << spec.windows.value_or(0);
  }
  return text.str();
}

std::map<std::string, std::string> by_name(const std::string& options) {
  std::map<std::string, std::string> values;
  std::istringstream words(options);
  for (std::string word; words >> word;) values[word.substr(0, word.find('='))] = word;
  return values;
}

}  // namespace

void check_same_options(const Communicator& ranks, const Job& job) {
  if (ranks.size() == 1) return;
  const std::string own = options_of(job);
  auto first = by_name(ranks.broadcast(own));
  ranks.together([&] {
    auto mine = by_name(own);
    for (const auto& [name, word] : first) mine.try_emplace(name);
    // A preset changes other options too, and a problem's folder those of the generator.
    std::string odd = mine["preset"] != first["preset"]                 ? "--preset"
                      : mine["nodes"].empty() != first["nodes"].empty() ? "problem"
                                                                        : "";
    for (const auto& [name, word] : mine) {
      if (odd.empty() && word != first[name]) odd = "--" + name;
    }
    if (!odd.empty()) throw InputError("its " + odd + " differs from that of node 0");
  });
}

}  // namespace djist
