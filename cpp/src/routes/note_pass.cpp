#include "routes/note_pass.hpp"

#include "fartail/cancel.hpp"
#include "numerics/vector_algebra.hpp"
#include "payoffs/rainbow.hpp"

namespace fartail::detail {

NoteOnLines::NoteOnLines(const Trade& trade, std::shared_ptr<const NoteLines> planned)
    : on(trade.underlying),
      lines(std::move(planned)),
      note(*trade.claim, on),
      loadings(lines->factors.loadings(on.law->given_clock()->covariance)),
      responses(on.assets(), loadings.rows() + 1),
      at_coupon(on.steps(), on.assets()),
      at_trigger(at_coupon) {
  const LevyProcess& process = *on.law->given_clock();
  const TimeGrid& grid = on.law->grid;
  const std::size_t r = loadings.rows();
  for (std::size_t i = 0; i < on.assets(); ++i) {
    for (std::size_t f = 0; f <= r; ++f)
      responses(i, f) = (f < r ? loadings(f, i) : process.theta[i]) / loadings(0, i);
    const auto at = [&](std::size_t j, double level) {
      return (log_return_at(on, j, i, level) - process.drift[i] * grid.times[j]) / loadings(0, i);
    };
    for (std::size_t j = 0; j < on.steps(); ++j) {
      at_coupon(j, i) = at(j, note.dates[j].coupon_level);
      at_trigger(j, i) = at(j, note.dates[j].trigger);
    }
    at_protection.push_back(at(on.steps() - 1, note.protection));
  }
  for (const NotePass& pass : lines->passes)
    drifts.push_back(pass.tilt.empty() ? Vector() : matrix_times(loadings, pass.tilt));
  for (const double length : grid.lengths) {
    if (const auto density = process.clock->density(length)) densities.push_back(*density);
  }
}

NoteValues::NoteValues(std::shared_ptr<const NoteOnLines> terms)
    : terms_(std::move(terms)),
      normals_(terms_->loadings.rows() * terms_->on.steps(), kNoteBatch),
      increments_(normals_),
      clocks_(terms_->on.steps(), kNoteBatch),
      roots_(clocks_),
      line_(clocks_),
      state_(terms_->loadings.rows() + 1, kNoteBatch),
      assets_(terms_->on.assets(), kNoteBatch),
      settled_(terms_->on.steps(), kNoteBatch) {
  std::fill_n(rows_.row(kNever), kNoteBatch, kInfinity);
}

void NoteValues::operator()(const Block& block, Tally* out) {
  const NoteLines& lines = *terms_->lines;
  const LiveNote& note = terms_->note;
  const SobolPoints points = quasi_random_points(block);
  std::fill_n(rows_.row(kValue), kNoteBatch,
              std::exp(std::log(note.paid_today) + note.log_growth_today - lines.log_unit));
  for (std::size_t index = 0; index < lines.passes.size(); ++index) {
    if (index > 0) check_cancelled();
    const NotePass& pass = lines.passes[index];
    draw(points, index);
    std::fill_n(state_.row(0), terms_->responses.cols() * state_.stride(), 0.0);
    for (const Row row : {kSlope, kEnded}) std::fill_n(rows_.row(row), kNoteBatch, 0.0);
    std::fill_n(rows_.row(kEndRoot), kNoteBatch, kInfinity);
    const bool is_first_on_line = pass.first_step == NotePass::on_line;
    if (!is_first_on_line) survive_first_step(pass);
    for (std::size_t j = is_first_on_line ? 0 : 1; j < pass.steps(); ++j) {
      advance(pass, j);
      add_date(pass, j);
    }
    if (pass.pays_par || pass.pays_worst) add_redemption(pass, points);
  }
  *out = tally_in_unit(kNoteBatch, rows_.row(kValue), lines.log_unit);
}

void NoteValues::advance(const NotePass& pass, std::size_t step) {
  const Kernels& kernel = kernels();
  const std::size_t r = terms_->loadings.rows();
  const auto increment = [&](std::size_t f) { return increments_.row(f * pass.steps() + step); };
  double* slope = rows_.row(kSlope);
  double* inverse = rows_.row(kInverse);
  if (pass.clocks.empty()) {
    const double root = std::sqrt(terms_->on.law->grid.lengths[step]);
    for (std::size_t f = 0; f < r; ++f)
      kernel.add_scaled(kNoteBatch, root, increment(f), state_.row(f));
    std::fill_n(state_.row(r), kNoteBatch, terms_->on.law->grid.times[step]);
    std::fill_n(slope, kNoteBatch, slope[0] + root * pass.basis(step, 0));
    std::fill_n(inverse, kNoteBatch, 1.0 / slope[0]);
  } else {
    const auto add_step = [root = roots_.row(step)](const double* move, double* total) {
#pragma omp simd
      for (std::size_t p = 0; p < kNoteBatch; ++p) total[p] += root[p] * move[p];
    };
    for (std::size_t f = 0; f < r; ++f) add_step(increment(f), state_.row(f));
    add_step(roots_.row(step), state_.row(r));
    add_step(line_.row(step), slope);
    for (std::size_t p = 0; p < kNoteBatch; ++p) inverse[p] = 1.0 / slope[p];
  }
  respond();
}

void NoteValues::respond() {
  const std::size_t r = terms_->loadings.rows();
  const std::size_t d = terms_->on.assets();
  std::fill_n(assets_.row(0), d * assets_.stride(), 0.0);
  kernels().add_product(d, kNoteBatch, r + 1, 1.0, {terms_->responses.data(), r + 1, 1},
                        state_.row(0), state_.stride(), assets_.row(0), assets_.stride());
}

void NoteValues::find_roots(const double* levels, double* roots) const {
  const std::size_t d = terms_->on.assets();
  for (std::size_t i = 0; i < d; ++i) {
    const double level = levels[i];
    const double* sum = assets_.row(i);
    if (i == 0) {
      for (std::size_t p = 0; p < kNoteBatch; ++p) roots[p] = level - sum[p];
      continue;
    }
#pragma omp simd
    for (std::size_t p = 0; p < kNoteBatch; ++p) {
      const double so_far = roots[p];
      const double gap = level - sum[p];
      roots[p] = gap > so_far ? gap : so_far;
    }
  }
  const double* inverse = rows_.row(kInverse);
#pragma omp simd
  for (std::size_t p = 0; p < kNoteBatch; ++p) roots[p] *= inverse[p];
}

void NoteValues::find_tails(const double* roots, double* tails) const {
  std::fill_n(tails, kNoteBatch, 0.0);
  kernels().add_partial_means(kNoteBatch, {rows_.row(kZero), rows_.row(kZero), 0, 1}, roots,
                              rows_.row(kNever), rows_.row(kLogWeight), 1.0, tails);
}

// Every event is a half line, so the chance of a union is the largest of the chances.
void NoteValues::add_date(const NotePass& pass, std::size_t step) {
  const LiveNote& note = terms_->note;
  const NoteDate& date = note.dates[step];
  const double growth = std::exp(note.log_growths[step] - terms_->lines->log_unit);
  double* root = rows_.row(kRoot);
  double* tail = rows_.row(kTail);
  double* ended = rows_.row(kEnded);
  double* value = rows_.row(kValue);
  const auto pay_beyond = [&](double amount, double* settled) {
#pragma omp simd
    for (std::size_t p = 0; p < kNoteBatch; ++p) {
      const double before = settled[p];
      const double now = tail[p] > before ? tail[p] : before;
      value[p] += amount * (now - before);
      settled[p] = now;
    }
  };
  find_roots(terms_->at_coupon.row(step), root);
  find_tails(root, tail);
  const std::size_t oldest =
      pass.first_step == NotePass::survives || pass.first_step == NotePass::takes_coupon ? 1 : 0;
  const std::size_t first = note.has_memory ? std::min(oldest, step) : step;
  std::copy_n(ended, kNoteBatch, settled_.row(step));
  for (std::size_t k = first; k <= step; ++k) {
    if (note.dates[k].coupon == 0.0) continue;
    pay_beyond(pass.pays_coupon[step] ? growth * note.dates[k].coupon : 0.0, settled_.row(k));
  }
  if (date.trigger == kInfinity) return;
  if (date.trigger != date.coupon_level) {
    find_roots(terms_->at_trigger.row(step), root);
    find_tails(root, tail);
  }
  pay_beyond(pass.pays_call[step] ? growth : 0.0, ended);
  double* end_root = rows_.row(kEndRoot);
  for (std::size_t p = 0; p < kNoteBatch; ++p) end_root[p] = std::min(end_root[p], root[p]);
  // A call ends the claim to coupons that it did not bring.
  for (std::size_t k = first; k <= step && date.trigger < date.coupon_level; ++k)
    pay_beyond(0.0, settled_.row(k));
}

// The first factor's own normal stands in for Z, and then gives the level of a draw in its outcome.
void NoteValues::survive_first_step(const NotePass& pass) {
  const Kernels& kernel = kernels();
  Panel rows(2, kNoteBatch);
  double* levels = rows.row(0);
  double* deviation = rows.row(1);
  kernel.elementary(Elementary::log_normal_cdf, kNoteBatch, increments_.row(0), levels);
  kernel.exp(kNoteBatch, levels, 0.0, levels);
  std::fill_n(increments_.row(0), kNoteBatch, 0.0);
  advance(pass, 0);
  for (std::size_t p = 0; p < kNoteBatch; ++p) {
    deviation[p] = std::sqrt(state_.row(terms_->loadings.rows())[p]);
    rows_.row(kInverse)[p] = 1.0 / deviation[p];
  }
  add_date(pass, 0);
  double* root = rows_.row(kRoot);
  find_roots(terms_->at_coupon.row(0), root);
  Intervals outcome(kNoteBatch);
  for (std::size_t p = 0; p < kNoteBatch; ++p) {
    Interval lives{-kInfinity, rows_.row(kEndRoot)[p]};
    if (pass.first_step == NotePass::takes_coupon) lives.low = root[p];
    if (pass.first_step == NotePass::misses_coupon) lives.high = std::min(lives.high, root[p]);
    outcome.set(p, {lives.low, lives.high});
  }
  kernel.truncated_quantiles(kNoteBatch, outcome.arrays(), levels, root, rows_.row(kTail));
  kernel.add_scaled(kNoteBatch, 1.0, rows_.row(kTail), rows_.row(kLogWeight));
  for (std::size_t p = 0; p < kNoteBatch; ++p) state_.row(0)[p] += deviation[p] * root[p];
  for (double* chance : {rows_.row(kEnded), settled_.row(0)}) std::fill_n(chance, kNoteBatch, 0.0);
  std::fill_n(rows_.row(kEndRoot), kNoteBatch, kInfinity);
}

// Below the protection the payment is W itself, which floors make no exponential in Z. It is
// continuous there, so one Z is drawn.
void NoteValues::add_redemption(const NotePass& pass, const SobolPoints& points) {
  const Kernels& kernel = kernels();
  const Underlying& on = terms_->on;
  const std::size_t last = on.steps() - 1;
  const double log_unit = terms_->lines->log_unit;
  double* root = rows_.row(kRoot);
  double* tail = rows_.row(kTail);
  double* value = rows_.row(kValue);
  find_roots(terms_->at_protection.data(), root);
  if (pass.pays_par) {
    find_tails(root, tail);
    const double growth = std::exp(-log_unit);
    for (std::size_t p = 0; p < kNoteBatch; ++p)
      value[p] += growth * std::max(tail[p] - rows_.row(kEnded)[p], 0.0);
  }
  if (!pass.pays_worst) return;
  const double* shift = rows_.row(kShift);
  Intervals below(kNoteBatch);
  for (std::size_t p = 0; p < kNoteBatch; ++p) {
    const double high = std::min(root[p], rows_.row(kEndRoot)[p]) - shift[p];
    below.set(p, {-kInfinity, high, high > -kInfinity ? kInfinity : 0.0});
  }
  double* z = root;
  double* log_weight = rows_.row(kLogWeight);
  points.coordinate(0, rows_.row(kInverse));
  kernel.truncated_quantiles(kNoteBatch, below.arrays(), rows_.row(kInverse), z, tail);
  for (std::size_t p = 0; p < kNoteBatch; ++p) {
    log_weight[p] += tail[p] - shift[p] * (z[p] + 0.5 * shift[p]);
    z[p] = rows_.row(kSlope)[p] * (z[p] + shift[p]);
  }
  double* log_worst = rows_.row(kEnded);
  std::fill_n(log_worst, kNoteBatch, kInfinity);
  for (std::size_t i = 0; i < on.assets(); ++i) {
    const double start =
        on.log_forwards(last, i) + on.law->given_clock()->drift[i] * on.law->grid.times[last];
    const double loading = terms_->loadings(0, i);
    double* x = assets_.row(i);
    for (std::size_t p = 0; p < kNoteBatch; ++p) x[p] = start + loading * (x[p] + z[p]);
    add_in_logs(kNoteBatch, asset_floor(on, last, i), x, tail);
    for (std::size_t p = 0; p < kNoteBatch; ++p) log_worst[p] = std::min(log_worst[p], x[p]);
  }
  kernel.add_scaled(kNoteBatch, 1.0, log_weight, log_worst);
  kernel.exp(kNoteBatch, log_worst, -log_unit, log_worst);
  kernel.add_scaled(kNoteBatch, 1.0, log_worst, value);
}

}  // namespace fartail::detail
