#include "solvers/series/series_solver.hpp"

#include <utility>

#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/mask.hpp"
#include "solvers/builtin.hpp"
#include "solvers/series/coarse_copy.hpp"
#include "solvers/series/gap_model.hpp"

namespace djist::series {
namespace {

/// A node with a recording. It sends its coarse copy, if it shares values, and keeps those that it
/// hears for finish(). Where a sparse spectrum may be the better model, it also runs DJ-EP's search
/// for one, whose votes are its only indices.
class SeriesSolver final : public LocalSolver, public Node {
 public:
  SeriesSolver(AnyMatrix a, Indices samples, Place place, Settings settings)
      : a_(std::move(a)),
        samples_(std::move(samples)),
        place_(std::move(place)),
        settings_(std::move(settings)),
        n_(static_cast<Index>(cols_of(a_))) {}

  bool pose(AnyVector y) override {
    require(!is_complex(y) && size_of(y) == std::ssize(samples_),
            "y must be real, with one value for each sample");
    Series series = Series::Constant(n_, gap);
    series(samples_) = std::get<Vector<double>>(y);
    model_.emplace(std::move(series));
    alone_ = settings_.parameter("prior") == either_prior ? model_->judge() : GapModel::Alone();
    copy_ = shares() ? coarse_copy(model_->remainder(), place_.link_budget_bits) : CoarseCopy();
    state_ = {.heard = std::vector<Neighbour>(place_.degree)};
    search_.reset();
    return false;
  }

  Node& node() override { return *this; }
  Protocol protocol() const override { return {.n = n_, .most_values = shares() ? n_ + 1 : 0}; }

  Status advance(Outbox& outbox) override {
    if (state_.said < 2 && !copy_[0].empty()) {
      outbox.to_all.values = copy_[state_.said++];
      outbox.to_all.next_bits =
          state_.said == 1 ? static_cast<std::int32_t>(std::min(bits_of(copy_[1], n_), 2e9)) : 0;
      return Status::working;
    }
    // Neighbours may find together what one node cannot see alone.
    const auto voters =
        std::ranges::count_if(state_.heard, [](auto& other) { return !other.votes.empty(); });
    if (!search_ && (alone_.may_be_sparse || 2 * voters > place_.degree)) start_search();
    const Status status = search_ ? search_->node().advance(outbox) : Status::settled;
    return status == Status::settled && settings_.max_steps < own_steps ? Status::exhausted
                                                                        : status;
  }

  void receive(int slot, const Message& message) override {
    Neighbour& other = state_.heard[slot];
    if (!message.values.empty()) (other.skips.empty() ? other.skips : other.steps) = message.values;
    if (message.indices.empty()) return;
    if (search_) return search_->node().receive(slot, {message.indices, {}});
    other.votes.push_back(message.indices);
  }

  void drop_neighbour(int slot) override {
    state_.heard[slot].dropped = true;
    if (search_) search_->node().drop_neighbour(slot);
  }

  std::int64_t steps() const override {
    return std::max(std::min(own_steps, settings_.max_steps),
                    search_ ? search_->node().steps() : 0);
  }
  Snapshot snapshot(bool detailed) const override {
    return search_ ? search_->node().snapshot(detailed) : Snapshot();
  }

  void transfer(Archive& archive) override {
    bool searches = search_ != nullptr;
    archive(state_.said, state_.heard, searches);
    if (searches && !search_) search_ = make_search();
    if (searches) archive(search_->node());
  }

  Solution finish() const override { return conclude(settings_.max_steps); }
  Solution finish_at_once() const override { return conclude(1); }

 private:
  static constexpr std::int64_t own_steps = GapModel::first_steps + GapModel::last_steps;

  struct Neighbour {
    std::vector<std::int32_t> skips;
    std::vector<std::int32_t> steps;
    /// Those that came before this node began to search.
    std::vector<Indices> votes;
    bool dropped = false;

    void transfer(Archive& archive) { archive(skips, steps, votes, dropped); }
  };

  bool shares() const { return settings_.share == Sharing::values; }

  std::unique_ptr<LocalSolver> make_search() const {
    Settings sparse = settings_;
    sparse.share = Sharing::indices;
    return make_typed_solver(a_, Vector<double>(readings_of(model_->series())), place_, sparse);
  }

  void start_search() {
    search_ = make_search();
    for (int slot = 0; slot < place_.degree; ++slot) {
      for (Indices& votes : std::exchange(state_.heard[slot].votes, {})) {
        search_->node().receive(slot, {std::move(votes), {}});
      }
      if (state_.heard[slot].dropped) search_->node().drop_neighbour(slot);
    }
  }

  Solution conclude(std::int64_t most_steps) const {
    std::string why = settings_.parameter("prior") == markov_prior
                          ? "--prior asks for it"
                          : "the spectrum shows no few lines";
    if (search_) {
      Solution sparse = search_->finish_at_once();
      // The evidence is that of the search's best answer, so a doubtful one must lead by more.
      const double margin = (sparse.unsure ? 0.5 : 0.05) * static_cast<double>(samples_.size());
      why = "the evidence favours it";
      if (sparse.learned.extract("evidence").mapped() > alone_.evidence + margin) {
        sparse.plan["prior"] = {"sparse", why};
        return sparse;
      }
    }
    std::vector<Series> heard;
    for (const Neighbour& other : state_.heard) {
      Series copy = series_of({other.skips, other.steps}, n_);
      if (copy.size() > 0) heard.push_back(std::move(copy));
    }
    Filled filled = model_->fill(std::move(heard), most_steps);
    Solution solution;
    solution.signal = solution.coefficients = Vector<double>(filled.values);
    if (settings_.basis == Basis::fourier) solution.coefficients = to_complex(solution.signal);
    std::visit([this](auto& values) { BasisTransform(settings_.basis, n_).analyse(values); },
               solution.coefficients);
    // No coefficient is zero under this prior.
    solution.support = indices_of(Indicator(n_, 1));
    solution.probability.setOnes(n_);
    solution.signal_deviation = filled.deviation;
    solution.deviation.setConstant(n_, safe_norm(solution.signal_deviation) / std::sqrt(n_));
    if (settings_.basis == Basis::identity) solution.deviation = solution.signal_deviation;
    solution.findings.rows_used = static_cast<Index>(samples_.size());
    solution.learned = std::move(filled.learned);
    solution.learned["dense"] = 1;
    solution.plan = std::move(filled.plan);
    solution.plan["prior"] = {"markov", why};
    if (shares() && copy_[0].empty()) {
      solution.plan["values"] = {"not sent",
                                 "the readings are constant, or no copy fits in the bits"};
    }
    return solution;
  }

  AnyMatrix a_;
  Indices samples_;
  Place place_;
  Settings settings_;
  Index n_;
  std::optional<GapModel> model_;
  GapModel::Alone alone_;
  CoarseCopy copy_;
  struct {
    std::int32_t said = 0;
    std::vector<Neighbour> heard;
  } state_;
  std::unique_ptr<LocalSolver> search_;
};

}  // namespace

const char* obstacle(const Settings& settings) {
  for (const auto& [given, option] : std::initializer_list<std::pair<bool, const char*>>{
           {settings.algorithm != "dj-ep", "this --algorithm"},
           {settings.paper_preset, "--preset"},
           {settings.refit, "--refit"},
           {settings.vote, "--vote"},
           {settings.consensus, "--consensus"},
           {settings.intercept, "--intercept"},
           {settings.robust, "--robust"},
           {settings.stream, "--stream"},
           {detects(settings), "--detect"},
           {settings.model != SignalModel::support, "--model"},
           {settings.measure != Domain::signal, "--measure"},
           {settings.linear_stage != LinearStageKind::automatic, "--linear-stage"},
           {settings.parameter("search-effort").has_value(), "--search-effort"},
           {settings.image || settings.snapshots > 1, "images or snapshots"}}) {
    if (given) return option;
  }
  return nullptr;
}

std::optional<Indices> samples_of(const AnyMatrix& a, const AnyVector& y) {
  return is_complex(y) ? std::nullopt : io::kept_samples(a);
}

std::unique_ptr<LocalSolver> make_solver(AnyOperator a, AnyVector y, const Place& place,
                                         const Settings& settings) {
  auto* const stored = std::get_if<AnyMatrix>(&a);
  auto samples = stored != nullptr ? samples_of(*stored, y) : std::nullopt;
  if (!samples) throw InputError("--prior auto and markov need a mask, and real samples");
  // Each sample has some 30 numbers, and each neighbour's, 10.
  place.require_memory(8.0 * static_cast<double>(cols_of(*stored)) * (30 + 10 * place.degree),
                       "a recording of " + counted(cols_of(*stored), "sample"));
  auto solver =
      std::make_unique<SeriesSolver>(std::move(*stored), *std::move(samples), place, settings);
  solver->pose(std::move(y));
  return solver;
}

}  // namespace djist::series
