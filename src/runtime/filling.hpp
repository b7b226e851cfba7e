#pragma once

#include <limits>

#include "io/log/log.hpp"
#include "runtime/rank_input.hpp"

namespace djist {

struct FillJob {
  /// The log: a file, or else a table.
  std::string file;
  std::optional<io::TextTable> table;
  /// As for io::Log.
  std::string columns;
  std::string missing;
  /// For a file without times or headings.
  std::optional<io::Layout> layout;
  /// Nothing is written if it is empty.
  std::string out;
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  std::int64_t longest_gap = std::numeric_limits<std::int64_t>::max();
  /// Either of these, or the run's graph, takes the place of the links that the log suggests.
  std::string positions;
  std::function<Graph(const std::vector<std::string>& ids, int nodes)> make_graph;
  Job run;
};

/// All that `djist fill` does. Every rank reads the log, and its node is given one sensor's
/// readings. After the solve, and outside the ledger, the filled values are gathered into the
/// table.
class Filling {
 public:
  /// Collective. A single rank holds all the nodes.
  Filling(const Communicator& world, FillJob job);

  const io::Log& log() const { return *log_; }
  /// The table of "values", of their "deviation", or of which were "filled".
  std::string text(const std::string& kind, bool plain) const;

  HeldResult result{{}, Topology(Graph{1})};
  /// How the log was read and linked, and then each sensor's errors on held-out readings.
  std::vector<std::string> notes;
  std::string account;
  std::vector<std::string> warnings;

 private:
  struct Sensor {
    Vector<double> values;
    Vector<double> deviation;

    void transfer(Archive& archive) { archive(values, deviation); }
  };

  void read(FillJob& job);
  std::optional<Graph> link(const FillJob& job);
  void gather(const Communicator& ranks, const FillJob& job);
  std::string errors_by_sensor() const;

  std::optional<io::Log> log_;
  std::vector<Sensor> sensors_;
};

}  // namespace djist
