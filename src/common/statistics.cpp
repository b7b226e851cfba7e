#include "djist/common/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <map>

namespace djist {
namespace {

constexpr double tail = 0.025;

/// For each group, the sum of its values' distances from `centre`.
std::map<std::int64_t, double> group_sums(const std::vector<Observation>& observations,
                                          double centre) {
  std::map<std::int64_t, double> sums;
  for (const auto& [value, group] : observations) sums[group] += value - centre;
  return sums;
}

/// The largest count c for which fewer than c heads in `tosses` has a chance of at most `tail`.
std::size_t outlying_count(std::size_t tosses) {
  const auto all = static_cast<double>(tosses);
  double log_chance = -all * std::log(2);
  double sum = 0;
  for (std::size_t heads = 0;; ++heads) {
    sum += std::exp(log_chance);
    if (sum > tail) return heads;
    log_chance += std::log(static_cast<double>(tosses - heads) / static_cast<double>(heads + 1));
  }
}

}  // namespace

Statistic mean_of(const std::vector<Observation>& observations) {
  const auto count = static_cast<double>(observations.size());
  double mean = 0;
  for (const Observation& observation : observations) mean += observation.value;
  mean /= count;
  const std::map<std::int64_t, double> sums = group_sums(observations, mean);
  if (sums.size() < 2) return {mean};
  double spread = 0;
  for (const auto& [group, sum] : sums) spread = std::hypot(spread, sum);
  const auto groups = static_cast<double>(sums.size());
  // The cluster-robust standard error, which is the usual one for groups of one.
  const double error = std::sqrt(groups / (groups - 1)) * spread / count;
  const double reach = error * quantile(boost::math::students_t(groups - 1), 1 - tail);
  return {mean, Span{std::max(0.0, mean - reach), mean + reach}};
}

Statistic share_of(const std::vector<Observation>& observations) {
  Statistic share = mean_of(observations);
  if (!share.interval) return share;
  const double bound = std::pow(tail, 1 / static_cast<double>(group_sums(observations, 0).size()));
  if (share.value == 0) return {0, Span{0, 1 - bound}};
  if (share.value == 1) return {1, Span{bound, 1}};
  share.interval->high = std::min(share.interval->high, 1.0);
  return share;
}

Statistic median_of(const std::vector<Observation>& observations) {
  const std::size_t count = observations.size();
  std::vector<double> sorted(count);
  std::ranges::transform(observations, sorted.begin(), &Observation::value);
  std::sort(sorted.begin(), sorted.end());
  const double median = sorted[(count - 1) / 2] / 2 + sorted[count / 2] / 2;
  const std::size_t groups = group_sums(observations, 0).size();
  const std::size_t outlying = outlying_count(groups);
  if (outlying == 0) return {median};
  // As if each group were one trial, which errs on the wide side.
  const std::size_t skipped = (outlying - 1) * count / groups;
  return {median, Span{sorted[skipped], sorted[count - 1 - skipped]}};
}

}  // namespace djist
