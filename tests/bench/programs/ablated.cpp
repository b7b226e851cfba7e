#include "ablated.hpp"

#include "djist/solvers/registry.hpp"
#include "solvers/dj_ep/dj_ep.hpp"

namespace djist::bench {
namespace {

using Setter = void (*)(ep::Parameters&, double);

#define PARAMETER(path)                                                            \
  {                                                                                \
#path, [](ep::Parameters & all,                                                \
              double value) { all.path = static_cast<decltype(all.path)>(value); } \
  }
const std::map<std::string, Setter> setters{
    PARAMETER(exact.rule.mean_step),        PARAMETER(exact.rule.variance_step),
    PARAMETER(exact.rule.surge_share),      PARAMETER(exact.rule.noise_per_surge),
    PARAMETER(exact.rule.widest_site),      PARAMETER(exact.rule.noise_pseudo_count),
    PARAMETER(exact.answer_memory),         PARAMETER(exact.search_noise_rate),
    PARAMETER(exact.most_restarts),         PARAMETER(slab.least_over_noise),
    PARAMETER(votes.largest_support_share), PARAMETER(votes.unfound_share),
    PARAMETER(votes.pseudo_count),          PARAMETER(announcer.hysteresis),
    PARAMETER(announcer.most_from_votes),   PARAMETER(announcer.offset_per_restart),
    PARAMETER(announcer.persistence),       PARAMETER(doubt.convincing_spare),
    PARAMETER(doubt.crowded_share),         PARAMETER(search_factor)};

}  // namespace

std::string register_ablated_dj_ep(const std::map<std::string, double>& changes) {
  ep::Parameters parameters;
  for (const auto& [name, value] : changes) setters.at(name)(parameters, value);
  const auto make = [parameters](const auto& problem, const Place& place,
                                 const Settings& settings) {
    return ep::make_dj_ep(problem, place, settings, parameters);
  };
  Algorithm ablated = find_algorithm("dj-ep");
  ablated.name = "dj-ep-ablated";
  ablated.make_real = make;
  ablated.make_complex = make;
  register_algorithm(ablated);
  return ablated.name;
}

}  // namespace djist::bench
