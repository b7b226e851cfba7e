#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>
#include <limits>
#include <optional>
#include <utility>

#include "djist/network/framer.hpp"
#include "djist/network/ledger.hpp"
#include "djist/network/reliable_link.hpp"
#include "network/clock.hpp"
#include "network/room_forecast.hpp"

namespace djist {

inline constexpr double never = std::numeric_limits<double>::infinity();

/// Why a link is closed. A closing is never lost.
enum class Closing : std::uint8_t {
  /// For a checkpoint, after which it opens again.
  pause,
  /// The run is over.
  finished,
  halted,
  /// The run goes on without this link, or without the sender.
  abandoned,
  silenced
};

/// What a node tells one neighbour under Schedule::events.
struct Letter {
  /// It travels in the frames' two flags.
  enum class Kind : std::uint8_t {
    /// An algorithm's message.
    news,
    /// The same, perhaps empty, from a node that has settled on a window of a stream. If it had
    /// settled before, this is about its next window.
    settles,
    /// The first news of its next window.
    opens,
    /// Its first byte must be under 0x80.
    control
  };

  Kind kind = Kind::news;
  Packet packet{};
  /// For the radio model: another link carries the same transmission.
  bool is_copy = false;
  /// Only in a letter that has arrived.
  std::optional<Closing> closing{};

  void transfer(Archive& archive) { archive(kind, packet, is_copy); }
};

/// Holds a queue in an Archive.
template <class Value>
void transfer_queue(std::deque<Value>& queue, Archive& archive) {
  std::vector<Value> all(queue.begin(), queue.end());
  archive(all);
  queue.assign(all.begin(), all.end());
}

/// One end of a link that carries frames only when there is something to say. Letters arrive once
/// and in order. Where packets can be lost, each is repeated until it is acknowledged, and the next
/// one waits for that.
class EventLink {
 public:
  /// How a lost packet is repeated.
  struct Retries {
    /// The wait for an acknowledgement, which grows from `least_seconds` to `most_seconds` once so
    /// many tries have failed.
    double least_seconds = 0;
    double most_seconds = 0;
    int prompt_tries = 0;
  };

  /// Both ends must be given the same. No message is longer than `most_bytes`.
  EventLink(std::int32_t first_bits, std::size_t most_bytes, bool repairs)
      : first_room_(std::max(RoomForecast::first(first_bits, most_bytes), least_first_room)),
        forecast_(most_bytes) {
    if (repairs) repair_.emplace();
    open();
  }

  /// Readies the link for a run. The letters that it holds stay.
  void open() {
    framer_ = Framer(first_room_ + overhead());
    deframer_ = Deframer(first_room_ + overhead());
    paused_out_ = ended_out_ = paused_in_ = ended_in_ = false;
    expects_frames_ = true;
    last_heard_ = 0;
    tries_ = 0;
    unanswered_since_ = never;
    retry_at_ = repair_ && !repair_->is_acknowledged() ? 0 : never;
  }

  /// `next_bits` and `working` are as for RoomForecast::note().
  void queue(Letter letter, std::optional<std::int32_t> next_bits = {}, bool working = false) {
    if (letter.kind != Letter::Kind::control) {
      forecast_.note(letter.packet.bytes.size(), next_bits, working);
    }
    queue_.push_back(std::move(letter));
  }

  /// Sends this ahead of all that is queued, and nothing after it but a further closing.
  void close(Closing reason) {
    if (!ended_out_ && closing_.value_or(Closing::pause) == Closing::pause) closing_ = reason;
  }
  /// Ends a pause, in both directions.
  void resume() { paused_out_ = paused_in_ = false; }

  /// The neighbour's rank has died, or the link was given up before this run.
  void sever() {
    framer_ = Framer();
    closing_.reset();
    arrivals_.clear();
    ended_out_ = ended_in_ = true;
    expects_frames_ = false;
  }

  /// Makes a repeat due, if its time has come.
  void check_clock(double now) {
    if (now < retry_at_ || !repair_) return;
    repair_->repeat();
    owes_packet_ = true;
    retry_at_ = never;
  }

  bool has_frame() const {
    if (framer_.sending() || closing_) return true;
    return !has_closed() &&
           (owes_packet_ || (!queue_.empty() && (!repair_ || repair_->is_acknowledged())));
  }

  /// Enters the next frame in the ledger and in `broadcast`, and returns its bytes.
  void send(double now, const Retries& retries, Bytes& bytes, Traffic& broadcast) {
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

  /// The size of the neighbour's next frame; 0 if none will come.
  std::size_t frame_bytes() const {
    return expects_frames_ ? Frame::header_bytes + deframer_.room() : 0;
  }

  /// Takes a frame. If it ends a packet, that is lost unless `delivered`, and else is due at `due`.
  void absorb(std::span<const std::uint8_t> frame, bool delivered, double due) {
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

  /// The next letter that is due. None follows a pause, unless `past_pauses`.
  std::optional<Letter> take(double now, bool past_pauses) {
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

  /// When check_clock() or take() next has something to do.
  double next_wake(bool past_pauses) const {
    const bool can_take = !arrivals_.empty() && (!paused_in_ || past_pauses);
    return std::min(can_take ? arrivals_.front().due : never, has_closed() ? never : retry_at_);
  }
  bool repairs() const { return repair_.has_value(); }
  /// Since when a letter has gone unacknowledged, and how often it was sent.
  double unanswered_since() const { return unanswered_since_; }
  int tries() const { return tries_; }
  /// When a packet last arrived.
  double last_heard() const { return last_heard_; }
  /// Both ends have closed it, if only for a pause; and for the rest of the run.
  bool is_still() const { return has_closed() && !closing_ && (paused_in_ || ended_in_); }
  bool has_ended() const { return ended_out_ && ended_in_; }

  /// Only while is_still().
  void transfer(Archive& archive) {
    transfer_queue(queue_, archive);
    archive(sent, forecast_, repair_, unanswered_kind_);
  }

  Traffic sent;

 private:
  static constexpr std::uint8_t closing_mark = 0x80;
  /// Room for a report on stopping, or a few switches. A second frame would cost a whole packet.
  static constexpr std::size_t least_room = 5;
  /// A first message usually names a whole support.
  static constexpr std::size_t least_first_room = 9;
  /// Slow enough that a link which delivers a tenth of its packets gets some thirty tries.
  static constexpr double retry_growth = 1.25;

  static bool is_closing(const Letter& letter) {
    const Bytes& bytes = letter.packet.bytes;
    return letter.kind == Letter::Kind::control && !bytes.empty() && bytes[0] >= closing_mark;
  }

  struct Arrival {
    double due = 0;
    Letter letter;
  };

  bool has_closed() const { return paused_out_ || ended_out_; }

  void begin_packet(double now, const Retries& retries) {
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
    const double growth =
        std::pow(retry_growth, std::clamp(++tries_ - retries.prompt_tries, 0, 200));
    retry_at_ = now + std::max(std::min(retries.least_seconds * growth, retries.most_seconds),
                               retries.least_seconds);
  }

  std::size_t overhead() const { return repair_ ? ReliableLink::overhead_bytes : 0; }

  std::size_t first_room_;
  RoomForecast forecast_;
  Framer framer_;
  Deframer deframer_;
  std::deque<Letter> queue_;
  /// What the framer is cutting up.
  Letter current_;
  Frame frame_;
  std::optional<Closing> closing_;
  bool paused_out_ = false;
  bool ended_out_ = false;

  std::deque<Arrival> arrivals_;
  double last_heard_ = 0;
  bool expects_frames_ = true;
  bool paused_in_ = false;
  bool ended_in_ = false;

  std::optional<ReliableLink> repair_;
  Letter::Kind unanswered_kind_ = Letter::Kind::news;
  double unanswered_since_ = never;
  double retry_at_ = never;
  int tries_ = 0;
  bool owes_packet_ = false;
};

/// Tells a neighbour that has stalled from one that has nothing to say. Once a node has waited for
/// it in vain, it asks for a sign of life. An answer doubles the next wait, so that a long
/// computation elsewhere costs few packets.
class StallWatch {
 public:
  enum class Step : std::uint8_t { none, ask, name };

  /// A packet has come. It is news unless it only asks or answers.
  void hear(double now, bool is_news) {
    patience_ = is_news ? first_patience : patience_ * (state_ == State::asked ? 2 : 1);
    if (state_ != State::idle) begin(now);
  }

  Step check(double now, bool is_waiting) {
    if (!is_waiting && state_ == State::waiting) state_ = State::idle;
    if (is_waiting && state_ == State::idle) begin(now);
    if (now < next_wake()) return Step::none;
    since_ = now;
    state_ = state_ == State::waiting ? State::asked : State::named;
    return state_ == State::asked ? Step::ask : Step::name;
  }

  double next_wake() const {
    if (state_ == State::waiting) return since_ + patience_;
    return state_ == State::asked ? since_ + stall_seconds - first_patience : never;
  }

 private:
  enum class State : std::uint8_t { idle, waiting, asked, named };
  static constexpr double first_patience = stall_seconds / 2;

  void begin(double now) {
    state_ = State::waiting;
    since_ = now;
  }

  State state_ = State::idle;
  double since_ = 0;
  double patience_ = first_patience;
};

}  // namespace djist
