#pragma once

#include "djist/engine/history.hpp"
#include "djist/engine/options.hpp"
#include "djist/network/ledger.hpp"
#include "djist/solvers/node.hpp"

namespace djist {

/// Writes a node's History as the rounds go by.
class Recorder {
 public:
  Recorder(Recording recording, const Protocol& protocol) : recording_(recording) {
    if (recording != Recording::none && protocol.meaning == Protocol::Meaning::switches) {
      announced_.assign(protocol.n, protocol.starts_full ? 1 : 0);
    }
  }

  void clear() { history_ = {}; }

  void note_sent(std::int64_t rounds, const Message& message) {
    if (announced_.empty()) return;
    for (const Index i : message.indices) {
      announced_[i] ^= 1U;
      history_.switches.push_back({rounds, i, announced_[i] != 0});
    }
  }

  bool keeps(std::int64_t rounds) const {
    return recording_ == Recording::full ||
           (recording_ == Recording::sampled && History::sampled(rounds));
  }
  void note_round(std::int64_t rounds, const Node& node, const Traffic& sent) {
    history_.rows.push_back(row(rounds, node, sent));
  }

  /// The history, ending with the state after `rounds` rounds.
  History finish(std::int64_t rounds, const Node& node, const Traffic& sent) const {
    History history = history_;
    if (recording_ == Recording::none) return history;
    if (history.rows.empty() || history.rows.back().rounds != rounds) {
      history.rows.push_back(row(rounds, node, sent));
    }
    // Under events, a node goes on sending after its last turn.
    history.rows.back().payload_bits = sent.payload_bits;
    history.rows.back().total_bits = sent.total_bits;
    return history;
  }

  void transfer(Archive& archive) { archive(history_, announced_); }

 private:
  History::Row row(std::int64_t rounds, const Node& node, const Traffic& sent) const {
    const Snapshot snapshot = node.snapshot(recording_ == Recording::full);
    return {rounds,
            sent.payload_bits,
            sent.total_bits,
            std::ssize(history_.switches),
            snapshot.support_size,
            snapshot.residual_norm,
            snapshot.cost};
  }

  Recording recording_;
  History history_;
  Indicator announced_;
};

}  // namespace djist
