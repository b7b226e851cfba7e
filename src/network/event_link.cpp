#include "network/event_link.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace djist {
namespace {

constexpr std::uint8_t closing_mark = 0x80;
/// Room for a report on stopping, or a few switches. A second frame would cost a whole packet.
constexpr std::size_t least_room = 5;
/// A first message usually names a whole support.
constexpr std::size_t least_first_room = 9;
/// Slow enough that a link which delivers a tenth of its packets gets some thirty tries.
constexpr double retry_growth = 1.25;

bool is_closing(const Letter& letter) {
  const Bytes& bytes = letter.packet.bytes;
  return letter.kind == Letter::Kind::control && !bytes.empty() && bytes[0] >= closing_mark;
}

}  // namespace

EventLink::EventLink(std::int32_t first_bits, std::size_t most_bytes, bool repairs)
    : first_room_(std::max(RoomForecast::first(first_bits, most_bytes), least_first_room)),
      forecast_(most_bytes) {
  if (repairs) repair_.emplace();
  open();
}

void EventLink::open() {
  framer_ = Framer(first_room_ + overhead());
  deframer_ = Deframer(first_room_ + overhead());
  paused_out_ = ended_out_ = paused_in_ = ended_in_ = false;
  expects_frames_ = true;
  last_heard_ = 0;
  tries_ = 0;
  unanswered_since_ = never;
  retry_at_ = repair_ && !repair_->is_acknowledged() ? 0 : never;
}

void EventLink::queue(Letter letter, std::optional<std::int32_t> next_bits, bool working) {
  if (letter.kind != Letter::Kind::control) {
    forecast_.note(letter.packet.bytes.size(), next_bits, working);
  }
  queue_.push_back(std::move(letter));
}

void EventLink::close(Closing reason) {
  if (!ended_out_ && closing_.value_or(Closing::pause) == Closing::pause) closing_ = reason;
}

void EventLink::resume() { paused_out_ = paused_in_ = false; }

void EventLink::sever() {
  framer_ = Framer();
  closing_.reset();
  arrivals_.clear();
  ended_out_ = ended_in_ = true;
  expects_frames_ = false;
}

void EventLink::check_clock(double now) {
  if (now < retry_at_ || !repair_) return;
  repair_->repeat();
  owes_packet_ = true;
  retry_at_ = never;
}

bool EventLink::has_frame() const {
  if (framer_.sending() || closing_) return true;
  return !has_closed() &&
         (owes_packet_ || (!queue_.empty() && (!repair_ || repair_->is_acknowledged())));
}

void EventLink::begin_packet(double now, const Retries& retries) {
  current_ = {};
  if (const auto reason = std::exchange(closing_, std::nullopt)) {
    const auto byte = static_cast<std::uint8_t>(closing_mark | static_cast<unsigned>(*reason));
    current_ = {Letter::Kind::control, {{byte}, 0, 8}};
    (*reason == Closing::pause ? paused_out_ : ended_out_) = true;
    return;
  }
  const bool is_new = !queue_.empty() && (!repair_ || repair_->is_acknowledged());
  if (is_new) {
    current_ = std::move(queue_.front());
    queue_.pop_front();
  }
  if (!repair_) return;

  if (is_new) {
    repair_->push(current_.packet);
    unanswered_kind_ = current_.kind;
  }
  repair_->compose(current_.packet);
  owes_packet_ = false;
  if (!repair_->has_carried()) return;
  current_.kind = unanswered_kind_;
  if (current_.kind == Letter::Kind::control) {
    current_.packet.control_bits = 8 * std::ssize(current_.packet.bytes);
  }
  unanswered_since_ = std::min(unanswered_since_, now);
  const double growth = std::pow(retry_growth, std::clamp(++tries_ - retries.prompt_tries, 0, 200));
  retry_at_ = now + std::max(std::min(retries.least_seconds * growth, retries.most_seconds),
                             retries.least_seconds);
}

void EventLink::send(double now, const Retries& retries, Bytes& bytes, Traffic& broadcast) {
  if (!framer_.sending()) {
    begin_packet(now, retries);
    framer_.begin();
  }
  const std::size_t next = queue_.empty() ? forecast_.room() : queue_.front().packet.bytes.size();
  framer_.compose(current_.packet, std::max(next, least_room) + overhead(),
                  static_cast<std::uint8_t>(current_.kind), frame_);
  bytes.assign(1, frame_.header);
  bytes.insert(bytes.end(), frame_.room.begin(), frame_.room.end());
  const Traffic entry = Traffic::of_message(frame_.payload_bits,
                                            frame_.control_bits + Frame::flag_bits, bytes.size());
  sent += entry;
  if (!current_.is_copy) broadcast += entry;
}

std::size_t EventLink::frame_bytes() const {
  return expects_frames_ ? Frame::header_bytes + deframer_.room() : 0;
}

void EventLink::absorb(std::span<const std::uint8_t> frame, bool delivered, double due) {
  deframer_.absorb(frame.front(), frame.subspan(Frame::header_bytes));
  if (!deframer_.has_packet()) return;
  Letter letter{static_cast<Letter::Kind>(Frame::flags_of(frame.front()))};
  deframer_.take(letter.packet.bytes);
  if (is_closing(letter)) {
    letter.closing = static_cast<Closing>(letter.packet.bytes[0] - closing_mark);
    expects_frames_ = letter.closing == Closing::pause;
  } else if (!delivered) {
    return;
  }
  // A link keeps its order, also where its delay shrinks.
  arrivals_.push_back({arrivals_.empty() ? due : std::max(due, arrivals_.back().due), letter});
}

std::optional<Letter> EventLink::take(double now, bool past_pauses) {
  while (!arrivals_.empty() && arrivals_.front().due <= now && (!paused_in_ || past_pauses)) {
    Letter letter = std::move(arrivals_.front().letter);
    arrivals_.pop_front();
    last_heard_ = now;
    if (letter.closing) (*letter.closing == Closing::pause ? paused_in_ : ended_in_) = true;
    if (letter.closing || !repair_) return letter;

    // Also a repeat needs an answer, since the last one may have been lost.
    if (repair_->hear(letter.packet.bytes)) owes_packet_ = true;
    if (repair_->is_acknowledged()) {
      unanswered_since_ = retry_at_ = never;
      tries_ = 0;
    }
    if (!repair_->has_next()) continue;
    const auto bytes = repair_->take();
    letter.packet.bytes.assign(bytes.begin(), bytes.end());
    return letter;
  }
  return std::nullopt;
}

double EventLink::next_wake(bool past_pauses) const {
  const bool can_take = !arrivals_.empty() && (!paused_in_ || past_pauses);
  return std::min(can_take ? arrivals_.front().due : never, has_closed() ? never : retry_at_);
}

void EventLink::transfer(Archive& archive) {
  transfer_queue(queue_, archive);
  archive(sent, forecast_, repair_, unanswered_kind_);
}

}  // namespace djist
