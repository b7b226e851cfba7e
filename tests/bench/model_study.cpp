// Prints the tables of docs/models.md: each signal model on ten nodes of ring:4, with n = 100 and
// 40 dB, beside DJ-EP on all the data in one place.
//
//     model_study [SEEDS (250)] [SEEDS FOR THE SLOWER YARDSTICKS (20)] [FIRST SEED (0)]

#include <Eigen/QR>
#include <algorithm>
#include <cstdio>
#include <numeric>
#include <string>

#include "djist/engine/solve.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"

namespace {

using namespace djist;

constexpr int nodes = 10;
constexpr Eigen::Index n = 100;

struct Problem {
  Problem(SignalModel signal_model, Index rows, int seed) : model(signal_model), m(rows) {
    ProblemSpec spec{.nodes = nodes, .n = n, .m = rows, .k = 10, .snr_db = 40};
    spec.seed = seed;
    spec.model = model;
    for (int v = 0; v < nodes; ++v) {
      io::NodeData node = generate_node(spec, v);
      truth.col(v) = std::get<Vector<double>>(node.truth.value_or(AnyVector()));
      data.push_back(std::move(node.measurements));
    }
  }

  const Matrix<double>& a(int v) const { return std::get<Matrix<double>>(data[v].a); }
  const Vector<double>& y(int v) const { return std::get<Vector<double>>(data[v].y); }
  double error(const Matrix<double>& x) const {
    return (x - truth).squaredNorm() / truth.squaredNorm();
  }

  SignalModel model;
  Eigen::Index m;
  std::vector<Measurements> data;
  Matrix<double> truth{n, nodes};
};

struct Trial {
  double rse = 0;
  RunTally tally{};
};

Trial distributed(const Problem& problem, const char* algorithm, std::int64_t max_steps) {
  RunOptions options;
  options.settings.algorithm = algorithm;
  options.settings.model = problem.model;
  options.settings.max_steps = max_steps;
  const auto results =
      solve_in_process(Topology(make_graph("ring:4", nodes, 0)), problem.data, options);
  Trial trial;
  Matrix<double> x(n, nodes);
  for (int v = 0; v < nodes; ++v) {
    trial.tally.add(results[v].tally);
    x.col(v) = std::get<Vector<double>>(results[v].solution.signal);
  }
  trial.rse = problem.error(x);
  return trial;
}

Vector<double> solve_alone(const Matrix<double>& a, const Vector<double>& y) {
  RunOptions options;
  options.settings.algorithm = "dj-ep";
  const auto results = solve_in_process(Topology(Graph{1}), {{a, y}}, options);
  return std::get<Vector<double>>(results[0].solution.signal);
}

/// The stacked system is y = common z + own u, where `own` is block diagonal.
Trial centralized(const Problem& problem) {
  const Eigen::Index m = problem.m;
  Matrix<double> both = Matrix<double>::Zero(nodes * m, (nodes + 1) * n);
  Vector<double> y(nodes * m);
  for (int v = 0; v < nodes; ++v) {
    both.block(v * m, 0, m, n) = both.block(v * m, (v + 1) * n, m, n) = problem.a(v);
    y.segment(v * m, m) = problem.y(v);
  }
  const Matrix<double> common = both.leftCols(n);
  Vector<double> parts = Vector<double>::Zero(both.cols());
  if (problem.model == SignalModel::common) {
    parts.head(n) = solve_alone(common, y);
  } else if (problem.model == SignalModel::jsm1) {
    parts = solve_alone(both, y);
  } else {
    // A dense z is projected out, and fitted last.
    const Eigen::HouseholderQR<Matrix<double>> qr(common);
    const Matrix<double> q = qr.householderQ();
    const Matrix<double> across = q.rightCols(nodes * m - n).transpose();
    const Matrix<double> own = both.rightCols(nodes * n);
    parts.tail(nodes * n) = solve_alone(across * own, across * y);
    parts.head(n) = qr.solve(y - own * parts.tail(nodes * n));
  }
  const Matrix<double> x = parts.tail(nodes * n).reshaped(n, nodes).colwise() + parts.head(n);
  return {problem.error(x)};
}

template <class Solve>
void print_row(const std::string& method, SignalModel model, Index m, int first, int seeds,
               const Solve& solve) {
  std::vector<double> errors;
  std::vector<double> payloads;
  double total_bits = 0;
  double rounds = 0;
  for (int seed = first; seed < first + seeds; ++seed) {
    const Trial trial = solve(Problem(model, m, seed));
    errors.push_back(trial.rse);
    payloads.push_back(static_cast<double>(trial.tally.traffic.payload_bits));
    total_bits += static_cast<double>(trial.tally.traffic.total_bits);
    rounds += static_cast<double>(trial.tally.rounds);
  }
  std::ranges::sort(errors);
  std::ranges::sort(payloads);
  const auto good = std::ranges::count_if(errors, [](double rse) { return rse < 1e-3; });
  std::printf("| `%s` | %d | %s | %d | %.3f | %.1e | %.0f | %.0f | %.0f | %.0f |\n",
              name_of(model).c_str(), m, method.c_str(), seeds, static_cast<double>(good) / seeds,
              errors[seeds / 2], std::reduce(payloads.begin(), payloads.end()) / seeds,
              payloads[seeds * 9 / 10], total_bits / seeds, rounds / seeds);
  std::fflush(stdout);
}

}  // namespace

int main(int count, char** words) try {
  const auto argument = [&](int at, int usual) {
    return at < count ? std::stoi(words[at]) : usual;
  };
  const int seeds = std::max(1, argument(1, 250));
  const int few_seeds = std::max(1, argument(2, 20));
  const int first = argument(3, 0);
  const auto with = [](const char* algorithm, std::int64_t max_steps = 10'000) {
    return [=](const Problem& problem) { return distributed(problem, algorithm, max_steps); };
  };
  std::puts(
      "| Model | m | Method | Seeds | RSE under 1e-3 | Median RSE | Payload bits | 90th percentile "
      "| Total bits | Rounds |\n|---|--:|---|--:|--:|--:|--:|--:|--:|--:|");
  for (const auto& [model, m] :
       {std::pair(SignalModel::common, 6), std::pair(SignalModel::common, 4),
        std::pair(SignalModel::jsm1, 16), std::pair(SignalModel::jsm3, 24)}) {
    print_row("`dj-ep`", model, m, first, seeds, with("dj-ep"));
    print_row("Centralized", model, m, first, model == SignalModel::common ? seeds : few_seeds,
              centralized);
  }
  print_row("`consensus-admm`", SignalModel::common, 6, first, few_seeds, with("consensus-admm"));
  for (const int steps : {4, 8, 12}) {
    print_row("`dj-ep --max-steps " + std::to_string(steps) + "`", SignalModel::common, 6, first,
              few_seeds, with("dj-ep", steps));
  }
  for (const int steps : {10, 100, 200}) {
    print_row("`consensus-admm --max-steps " + std::to_string(steps) + "`", SignalModel::common, 6,
              first, few_seeds, with("consensus-admm", steps));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "model_study: %s\n", error.what());
  return 1;
}
