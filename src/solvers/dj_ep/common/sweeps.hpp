#pragma once

#include <utility>

#include "solvers/dj_ep/common/fusion.hpp"
#include "solvers/dj_ep/common/messages.hpp"
#include "solvers/dj_ep/common/site.hpp"

namespace djist::ep {

/// For each index, the value that most nodes' private parts have there, if there is one. It is
/// Boyer and Moore's majority vote, which can be merged up a tree.
///
/// Adding a number to the common part and taking it from every private one changes no signal, and
/// the sweeps can settle on such a split. A majority that is not zero belongs in the common part.
class Majority {
 public:
  /// One node's vote. Values within `resolution` of each other count as one.
  Majority(const Layout& layout, double resolution, Reals own)
      : layout_(layout),
        resolution_(resolution),
        values_(std::move(own)),
        leads_(Vector<double>::Ones(layout.n)) {
    for (Index i = 0; i < layout_.n; ++i) {
      if (at(i).norm() < resolution_ / 2) at(i).setZero();
    }
  }

  /// The subtree has `nodes` nodes.
  void pass(Passage& passage, double nodes) {
    for (double& lead : leads_) lead = nodes - passage.integer(nodes - lead);
    for (Index i = 0; i < layout_.n; ++i) {
      for (double& value : at(i)) value = leads_[i] > 0 ? passage.number(value, step()) : 0;
    }
  }

  Majority& operator+=(const Majority& other) {
    for (Index i = 0; i < layout_.n; ++i) {
      const double lead = other.leads_[i];
      if (lead == 0) continue;
      if ((at(i) - other.at(i)).norm() <= resolution_) {
        leads_[i] += lead;
        at(i) += lead / leads_[i] * (other.at(i) - at(i));
      } else {
        if (lead > leads_[i]) at(i) = other.at(i);
        leads_[i] = std::abs(leads_[i] - lead);
      }
    }
    return *this;
  }

  /// The root sends the winners.
  Reals pass_winners(Passage& passage) const {
    Reals winners(values_.size());
    for (Index place = 0; place < winners.size(); ++place) {
      const Index i = place / layout_.parts;
      const bool wins = leads_[i] > 0 && at(i).norm() >= resolution_ / 2;
      winners[place] = passage.number(wins ? values_[place] : 0, step());
    }
    return winners;
  }

 private:
  Eigen::VectorBlock<Reals> at(Index i) { return layout_.at(values_, i); }
  Eigen::VectorBlock<const Reals> at(Index i) const { return layout_.at(values_, i); }
  double step() const { return resolution_ / 16; }

  Layout layout_;
  double resolution_;
  Reals values_;
  /// Votes for each value, less those that others have cancelled.
  Vector<double> leads_;
};

/// What goes up the tree in a sweep. All but the evidence come once at most.
enum class Sweep : std::uint8_t { survey, probe, evidence, majority, none, block };

/// A node's work on one tree.
template <class Scalar>
class Sweeps {
 public:
  Sweeps(const Workspace<Scalar>& work, const Layout& layout, std::size_t children, bool is_root)
      : belief(layout),
        units{0, Vector<double>::Zero(layout.n)},
        work_(work),
        layout_(layout),
        subtree_(work.a.column_norms(), safe_norm(work.problem.y) / std::sqrt(layout.snapshots),
                 work.a.rows(), work.plan.coherent),
        has_data_(subtree_.rows > 0),
        report_(layout),
        children_(children, Child{.report = report_}) {
    if (is_root) fusion_.emplace(layout, work.settings, work.parameters);
  }

  /// Adds the children's messages to this node's own. Returns the message for the parent or, on the
  /// root, the answer, which it has then taken itself.
  Values gather(const std::vector<Values>& heard) {
    Values values;
    Passage out = Passage::writing(values);
    const auto add_children = [&](const auto& add) {
      for (std::size_t child = 0; child < heard.size(); ++child) {
        Passage in = Passage::reading(heard[child]);
        add(in, children_[child]);
      }
    };
    // On the root, each of these moves on to the next sweep.
    const Sweep now = sweep;
    if (now == Sweep::survey) gather_surveys(add_children, out);
    if (now == Sweep::probe) gather_probes(add_children, out);
    if (now == Sweep::evidence) gather_evidence(add_children, out);
    if (now == Sweep::block) gather_blocks(add_children, out);
    if (now == Sweep::majority) gather_majority(add_children, out);
    return values;
  }

  void take_answer(const Values& values) {
    Passage in = Passage::reading(values);
    if (sweep == Sweep::survey) return pass_units(in, Units(units));
    if (sweep == Sweep::majority) return pass_shift(in, own_vote());
    pass_verdict(in, {.mean = belief.mean});
  }

  void transfer(Archive& archive) {
    archive(sweep, subtree_, units, belief, report_, shift);
    for (Child& child : children_) archive(child.nodes, child.rows, child.report);
    if (fusion_) archive(*fusion_);
    if (sweep != Sweep::survey && has_data_ && !site) site.emplace(work_, units, layout_);
    if (site) archive(*site);
  }

  Sweep sweep = Sweep::survey;
  Belief belief;
  Units units;
  /// What the last sweep moved from all private parts to the common one; empty before it.
  Reals shift;
  /// Once the units are known, unless A or y is zero.
  std::optional<Site<Scalar>> site;

 private:
  struct Child {
    double nodes = 0;
    double rows = 0;
    Report report;
  };

  void gather_surveys(const auto& add_children, Passage& out) {
    add_children([&](Passage& in, Child& child) {
      Survey survey = subtree_;
      survey.pass(in);
      child.nodes = survey.nodes;
      child.rows = survey.rows;
      subtree_ += survey;
    });
    fusion_ ? pass_units(out, subtree_.units()) : Survey(subtree_).pass(out);
  }

  void gather_probes(const auto& add_children, Passage& out) {
    Probe sum{Reals::Zero(std::min(Probe::most_entries, layout_.n * parts_of<Scalar>))};
    if (site) sum = site->probe(sum);
    add_children([&](Passage& in, const Child& child) {
      Probe probe = sum;
      probe.pass(in, child.nodes);
      sum = {sum.sum + probe.sum, sum.energy + probe.energy};
    });
    if (!fusion_) return sum.pass(out, subtree_.nodes);
    pass_verdict(out, fusion_->begin(subtree_, sum.overlap(subtree_.nodes, layout_.parameters)));
  }

  void gather_evidence(const auto& add_children, Passage& out) {
    Evidence sum = site ? site->weigh(belief) : Evidence{0, Reals::Zero(layout_.reals())};
    add_children([&](Passage& in, Child& child) {
      sum += child.report.pass(in, layout_, belief, child.nodes, child.rows, sum);
    });
    if (!fusion_) {
      report_.pass(out, layout_, belief, subtree_.nodes, subtree_.rows, sum);
      return;
    }
    pass_verdict(out, fusion_->judge(sum, belief));
    fusion_->follow(belief);
  }

  void gather_blocks(const auto& add_children, Passage& out) {
    const Block<Scalar> empty(
        Matrix<Scalar>(0, std::ssize(Block<Scalar>::indices_of(belief)) + layout_.snapshots));
    Block<Scalar> sum = site ? site->block(belief) : empty;
    add_children([&](Passage& in, const Child& /*child*/) {
      Block<Scalar> block = empty;
      block.pass(in, belief);
      sum.add(block);
    });
    fusion_ ? pass_verdict(out, fusion_->judge(sum, belief, units, work_)) : sum.pass(out, belief);
  }

  Majority own_vote() const {
    const bool has_part = site && site->private_part();
    return {layout_, belief.resolution.value(),
            has_part ? layout_.reals_of(site->private_part()->moments.mean)
                     : Reals::Zero(layout_.reals())};
  }

  void gather_majority(const auto& add_children, Passage& out) {
    Majority sum = own_vote();
    add_children([&](Passage& in, const Child& child) {
      Majority vote = sum;
      vote.pass(in, child.nodes);
      sum += vote;
    });
    fusion_ ? pass_shift(out, sum) : sum.pass(out, subtree_.nodes);
  }

  void pass_shift(Passage& passage, const Majority& majority) {
    shift = majority.pass_winners(passage);
    sweep = Sweep::none;
  }

  void pass_units(Passage& passage, const Units& target) {
    units.pass(passage, target);
    sweep = units.is_zero() ? Sweep::none : Sweep::probe;
    if (has_data_) site.emplace(work_, units, layout_);
  }

  void pass_verdict(Passage& passage, const Verdict& verdict) {
    belief.pass(passage, layout_, verdict);
    if (site) site->follow(belief);
    report_.follow(belief);
    for (Child& child : children_) child.report.follow(belief);
    sweep = belief.phase == Phase::block ? Sweep::block : Sweep::evidence;
    if (belief.is_final()) sweep = layout_.has_private_part() ? Sweep::majority : Sweep::none;
  }

  const Workspace<Scalar>& work_;
  Layout layout_;
  Survey subtree_;
  bool has_data_;
  Report report_;
  std::vector<Child> children_;
  /// On the root alone.
  std::optional<Fusion> fusion_;
};

}  // namespace djist::ep
