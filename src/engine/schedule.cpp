#include "djist/engine/schedule.hpp"

#include <array>

#include "common/choice.hpp"

namespace djist {
namespace {

constexpr std::array schedule_names{"rounds", "events"};

}  // namespace

Schedule parse_schedule(const std::string& name) {
  return parse_choice<Schedule>(schedule_names, name, "--schedule");
}

std::string name_of(Schedule schedule) {
  return schedule_names.at(static_cast<std::size_t>(schedule));
}

void Timeline::count_message(double seconds) {
  constexpr std::size_t most_points = 128;
  const std::int64_t before = points_.empty() ? 0 : points_.back().messages;
  if (before % stride_ != 0) points_.pop_back();
  if (points_.size() == most_points) {
    stride_ *= 2;
    std::erase_if(points_, [this](const Point& point) { return point.messages % stride_ != 0; });
  }
  points_.push_back({seconds, before + 1});
}

}  // namespace djist
