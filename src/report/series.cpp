#include "report/series.hpp"

#include <algorithm>
#include <cmath>

namespace djist::report {

std::vector<std::size_t> envelope(const std::vector<double>& x, const std::vector<double>& y,
                                  std::size_t buckets, bool logarithmic_x) {
  std::vector<std::size_t> finite;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (std::isfinite(x[i]) && std::isfinite(y[i])) finite.push_back(i);
  }
  if (finite.size() <= 2 * buckets) return finite;

  const auto place = [&](std::size_t i) { return logarithmic_x ? std::log(x[i]) : x[i]; };
  const double start = place(finite.front());
  const double width = (place(finite.back()) - start) / static_cast<double>(buckets);
  std::vector<std::size_t> kept{finite.front(), finite.back()};
  double edge = start;
  for (const std::size_t i : finite) {
    if (kept.size() == 2 || place(i) > edge) {
      edge = start + width * (std::floor((place(i) - start) / width) + 1);
      kept.insert(kept.end(), {i, i});
    }
    std::size_t& lowest = kept[kept.size() - 2];
    std::size_t& highest = kept.back();
    if (y[i] < y[lowest]) lowest = i;
    if (y[i] > y[highest]) highest = i;
  }
  std::sort(kept.begin(), kept.end());
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

std::vector<Sample> thinned(const std::vector<double>& x, const std::vector<double>& y,
                            std::size_t buckets, bool logarithmic_x) {
  std::vector<Sample> samples;
  for (const std::size_t i : envelope(x, y, buckets, logarithmic_x)) {
    samples.push_back({x[i], y[i]});
  }
  return samples;
}

std::vector<Sample> band_around(const std::vector<double>& y, const std::vector<double>& reach,
                                std::size_t buckets) {
  std::vector<Sample> band;
  const std::size_t stretch = (y.size() + buckets - 1) / buckets;
  for (std::size_t first = 0; first < y.size(); first += stretch) {
    const std::size_t end = std::min(first + stretch, y.size());
    Span range{HUGE_VAL, -HUGE_VAL};
    for (std::size_t i = first; i < end; ++i) {
      range = {std::min(range.low, y[i] - reach[i]), std::max(range.high, y[i] + reach[i])};
    }
    band.push_back({static_cast<double>(first + end - 1) / 2, y[first], range});
  }
  return band;
}

std::vector<int> spread_over(const std::vector<int>& items, std::size_t count) {
  std::vector<int> chosen = spread_below(items.size(), count);
  for (int& place : chosen) place = items[place];
  return chosen;
}

std::vector<int> spread_below(std::size_t end, std::size_t count) {
  std::vector<int> chosen(std::min(end, count));
  for (std::size_t i = 1; i < chosen.size(); ++i) {
    chosen[i] = static_cast<int>(i * (end - 1) / (chosen.size() - 1));
  }
  return chosen;
}

}  // namespace djist::report
