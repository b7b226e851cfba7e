#pragma once

#include <deque>
#include <limits>
#include <optional>

#include "djist/network/framer.hpp"
#include "djist/network/ledger.hpp"
#include "djist/network/reliable_link.hpp"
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
  EventLink(std::int32_t first_bits, std::size_t most_bytes, bool repairs);

  /// Readies the link for a run. The letters that it holds stay.
  void open();
  /// `next_bits` and `working` are as for RoomForecast::note().
  void queue(Letter letter, std::optional<std::int32_t> next_bits = {}, bool working = false);
  /// Sends this ahead of all that is queued, and nothing after it but a further closing.
  void close(Closing reason);
  /// Ends a pause, in both directions.
  void resume();
  /// The neighbour's rank has died, or the link was given up before this run.
  void sever();

  /// Makes a repeat due, if its time has come.
  void check_clock(double now);
  bool has_frame() const;
  /// Enters the next frame in the ledger and in `broadcast`, and returns its bytes.
  void send(double now, const Retries& retries, Bytes& bytes, Traffic& broadcast);

  /// The size of the neighbour's next frame; 0 if none will come.
  std::size_t frame_bytes() const;
  /// Takes a frame. If it ends a packet, that is lost unless `delivered`, and else is due at `due`.
  void absorb(std::span<const std::uint8_t> frame, bool delivered, double due);
  /// The next letter that is due. None follows a pause, unless `past_pauses`.
  std::optional<Letter> take(double now, bool past_pauses);

  /// When check_clock() or take() next has something to do.
  double next_wake(bool past_pauses) const;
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
  void transfer(Archive& archive);

  Traffic sent;

 private:
  struct Arrival {
    double due = 0;
    Letter letter;
  };

  bool has_closed() const { return paused_out_ || ended_out_; }
  void begin_packet(double now, const Retries& retries);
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

}  // namespace djist
