#pragma once

#include <optional>

#include "solvers/dj_ep/support/attempts.hpp"
#include "solvers/dj_ep/support/exact_fit.hpp"

namespace djist::ep {

/// When, where and how hard a node searches for an exact fit.
template <class Scalar>
class ExactFitPolicy {
 public:
  /// `effort` counts swaps for each measurement; 0 is none.
  ExactFitPolicy(const LocalProblem<Scalar>& problem, double effort)
      : problem_(problem), effort_(effort) {
    restart();
  }

  /// For a new y.
  void restart() {
    searches_ = replacements_ = 0;
    search_.reset();
    if (effort_ > 0 && ExactFitSearch<Scalar>::suits(problem_)) search_.emplace(problem_);
  }

  /// Once the neighbourhood agrees, the likeliest columns hold the support, unless there is noise
  /// and no fit to be found.
  std::optional<ExactFit<Scalar>> search(const Vector<double>& evidence, const Bands& bands,
                                         const Diagnosis& diagnosis, const Attempts& attempts) {
    if (!search_) return std::nullopt;
    Vector<double> odds(evidence.size());
    for (const Bands::Run& run : bands.runs) {
      odds.segment(run.first, run.count) = diagnosis.votes.odds(run);
    }
    const double factor = diagnosis.parameters.search_factor;
    const double scale =
        diagnosis.is_agreed() ? 1 / factor : (attempts.restarts() > 0 ? factor : 1);
    return search_->search(odds.cwiseProduct(evidence),
                           static_cast<int>(scale * effort_ * diagnosis.m), ++searches_);
  }

  /// The columns of a structured matrix, such as one of signs, depend on each other by chance, and
  /// then a wrong support fits too. So if most neighbours hold an index that the node lacks, it
  /// tries theirs, and prefers a fit that they share more of.
  std::optional<ExactFit<Scalar>> search_among_votes(const Neighbourhood& neighbourhood) {
    constexpr std::int32_t most_replacements = 2;
    if (!search_ || replacements_ >= most_replacements) return std::nullopt;
    const Indicator& own = neighbourhood.own();
    Vector<double> odds(neighbourhood.n());
    bool lacks_one = false;
    for (Index i = 0; i < neighbourhood.n(); ++i) {
      const double votes = neighbourhood.votes(i);
      lacks_one = lacks_one || (own[i] == 0 && 2 * votes >= neighbourhood.live_degree());
      odds[i] = 10 * votes * votes + own[i];
    }
    auto fit = lacks_one ? search_->search(odds, problem_.a->rows(), 0) : std::nullopt;
    if (!fit) return std::nullopt;
    Indicator support(own.size());
    for (const Index i : fit->support) support[i] = 1;
    if (neighbourhood.agreement(support) <= neighbourhood.agreement(own)) return std::nullopt;
    ++replacements_;
    return fit;
  }

  void transfer(Archive& archive) { archive(searches_, replacements_); }

 private:
  const LocalProblem<Scalar>& problem_;
  double effort_;
  std::optional<ExactFitSearch<Scalar>> search_;
  std::uint32_t searches_ = 0;
  std::int32_t replacements_ = 0;
};

}  // namespace djist::ep
