// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis.h"

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/trellis.cc"
#include <hwy/foreach_target.h>

#include "simd/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {
namespace {

/// In nats. Real noise has heavier tails than the model's, so no one bit is surer than this.
constexpr llr surest = 12;

/// The probability of a jump to any state. It keeps products clear of denormals, and lets the
/// decoder recover at once from a slip.
constexpr float jump = 1e-14F;

/// Steps that a lane takes at a time, so that what it keeps stays in the cache: with all of its
/// forward probabilities, and with some.
constexpr int longest_piece = 384, longest_sparse_piece = 768;

constexpr int most_states = 1 << trellis::most_memory, most_labels = 1 << trellis::most_outputs;

/// Its LLR, and the probabilities that follow.
struct heard_bit {
    real value, zero, one;
};

/// Steps from one row of forward probabilities that is kept to the next: 1, or an even number.
int span_of(const bcjr_task& task)
{
    return task.extrinsic.empty() ? std::max(task.code.memory / 2 * 2, 1) : 1;
}

struct any_code {
    const trellis& code;

    int states() const { return code.states(); }
    int outputs() const { return code.outputs(); }
    int label(int reg) const { return code.labels[reg]; }
};

/// The code that nearly every link uses. With its labels known to the compiler, the loops over the
/// states unroll, and the weights stay in registers.
struct standard_code {
    static constexpr std::array<int, 2> polynomials{ 0171, 0133 };

    explicit standard_code(const trellis&) {}

    static constexpr int states() { return 64; }
    static constexpr int outputs() { return 2; }
    static constexpr int label(unsigned reg)
    {
        return std::popcount(reg & polynomials[0]) % 2 +
               std::popcount(reg & polynomials[1]) % 2 * 2;
    }
};

/// One piece of the stream in each lane. Time counts from where the pieces' run-ins begin.
///
/// A state holds the last `memory` inputs. So unless the outputs are judged too, the forward
/// probabilities are kept only once in so many steps, and the others never leave the nearest cache.
///
/// With a `Stride` of two steps, what lies between them is not stored at all.
/// Probabilities are brought back to a sum of 1 after every second step, as often as they need be.
template <typename Code, int Stride>
class pieces
{
public:
    pieces(const bcjr_task& task, int length, std::vector<float>& scratch)
        : d_task(task), d_code{ task.code }, d_length(length),
          d_run_in((task.code.settling() + 1) / 2 * 2),
          d_steps(static_cast<int>(task.information.size())), d_span(span_of(task))
    {
        const std::size_t llrs = (d_length + 2 * d_run_in) * outputs() + width;
        const std::size_t vectors =
            llrs * (sizeof(heard_bit) / sizeof(real)) + rows() * states() + d_length + width;
        scratch.resize(std::max(scratch.size(), (vectors + 1) * width));
        void* memory = scratch.data();
        std::size_t room = scratch.size() * sizeof(float);
        d_heard = static_cast<heard_bit*>(std::align(sizeof(real), sizeof(real), memory, room));
        d_forward = reinterpret_cast<real*>(d_heard + llrs);
        d_results = d_forward + rows() * states();
    }

    void decode(int first_step)
    {
        d_first = first_step - d_run_in;
        gather();
        forward();
        if (!d_task.evidence.empty())
            scatter_results(d_task.evidence);
        backward();
        scatter_results(d_task.information);
    }

private:
    HWY_INLINE int states() const { return d_code.states(); }
    HWY_INLINE int outputs() const { return d_code.outputs(); }
    int rows() const { return d_length / d_span + 1 + 2; }
    int step_of(int lane, int time) const { return d_first + lane * d_length + time; }

    void gather()
    {
        const int end = d_steps * outputs();
        for (int i = 0; i < (d_length + 2 * d_run_in) * outputs(); i += width) {
            real rows[width];
            for (int lane = 0; lane < width; ++lane) {
                const int from = step_of(lane, 0) * outputs() + i;
                if (from >= 0 && from + width <= end) {
                    rows[lane] = load(&d_task.llrs[from]);
                    continue;
                }
                float near_end[width] = {};
                for (int j = std::max(-from, 0); j < std::min(end - from, width); ++j)
                    near_end[j] = d_task.llrs[from + j];
                rows[lane] = load(near_end);
            }
            transpose(rows);
            for (int j = 0; j < width; ++j) {
                const real value = hn::Min(hn::Max(rows[j], all(-surest)), all(surest));
                const real odds = fast_exp(hn::Neg(value)), zero = all(1) / (all(1) + odds);
                d_heard[i + j] = { value, zero, zero * odds };
            }
        }
    }

    void scatter_results(std::span<float> to) const
    {
        int time = 0;
        for (; time + width <= d_length && step_of(width - 1, d_run_in + time + width) <= d_steps;
             time += width) {
            real rows[width];
            std::copy_n(d_results + time, width, rows);
            transpose(rows);
            for (int lane = 0; lane < width; ++lane)
                store(rows[lane], &to[step_of(lane, d_run_in + time)]);
        }
        for (; time < d_length; ++time)
            scatter(d_results[time], d_run_in + time, to);
    }

    HWY_INLINE void scatter(real values, int time, std::span<float> to, int stride = 1,
                            int offset = 0) const
    {
        float lanes[width];
        store(values, lanes);
        for (int lane = 0; lane < width && step_of(lane, time) < d_steps; ++lane)
            to[step_of(lane, time) * stride + offset] = lanes[lane];
    }

    using stride_weights = real[Stride][most_labels];

    /// The probability of each label at one time.
    HWY_INLINE void weigh(real* weights, int time, real scale) const
    {
        weights[0] = scale;
        const int count = outputs();
#pragma GCC unroll 2
        for (int j = 0; j < count; ++j) {
            const heard_bit& own = d_heard[time * outputs() + j];
            const int known = 1 << j;
#pragma GCC unroll 2
            for (int label = 0; label < known; ++label) {
                weights[known + label] = weights[label] * own.one;
                weights[label] = weights[label] * own.zero;
            }
        }
    }

    /// What comes along two branches, which are named by their registers.
    HWY_INLINE real join(const real* weights, int reg, real value, int other, real its_value) const
    {
        return hn::MulAdd(its_value, weights[d_code.label(other)],
                          hn::MulAdd(value, weights[d_code.label(reg)], all(jump)));
    }

    /// One stride. State s is entered by the registers 2 s and 2 s + 1.
    HWY_INLINE void step_forward(const stride_weights& weights, const real* HWY_RESTRICT from,
                                 real* HWY_RESTRICT to)
    {
        const int mask = states() - 1, groups = states() >> Stride;
        const auto first = [&](int s) HWY_ATTR {
            return join(weights[0], 2 * s, from[2 * s & mask], 2 * s + 1, from[(2 * s & mask) + 1]);
        };
        real sum = all(0);
#pragma GCC unroll 32
        for (int group = 0; group < groups; ++group)
            if constexpr (Stride == 1) {
                const real low = first(group), high = first(groups + group);
                to[group] = low, to[groups + group] = high;
                d_sums[group] = sum = sum + (low + high);
            } else {
#pragma GCC unroll 2
                for (int i = 0; i < 2; ++i) {
                    const int s = i * groups + group, t = s + 2 * groups;
                    const real even = first(2 * s), odd = first(2 * s + 1);
                    const real low = join(weights[1], 2 * s, even, 2 * s + 1, odd);
                    const real high = join(weights[1], 2 * t, even, 2 * t + 1, odd);
                    to[s] = low, to[t] = high;
                    d_sums[group] = sum = sum + (low + high);
                }
            }
        d_scale = all(1) / sum;
    }

    /// State s is left by the registers s and s + states().
    HWY_INLINE void step_back(const stride_weights& weights, const real* HWY_RESTRICT after,
                              real* HWY_RESTRICT to)
    {
        const int half = states() / 2, groups = states() >> Stride;
        const auto last = [&](int s) HWY_ATTR {
            return join(weights[Stride - 1], s, after[s / 2], s + states(), after[s / 2 + half]);
        };
        real sum = all(0);
#pragma GCC unroll 32
        for (int group = 0; group < groups; ++group)
            if constexpr (Stride == 1) {
                const real even = last(2 * group), odd = last(2 * group + 1);
                to[2 * group] = even, to[2 * group + 1] = odd;
                d_sums[group] = sum = sum + (even + odd);
            } else {
#pragma GCC unroll 2
                for (int i = 0; i < 2; ++i) {
                    const int s = 4 * group + 2 * i, t = s + 1;
                    const real low = last(s / 2), high = last(s / 2 + half);
                    const real even = join(weights[0], s, low, s + states(), high);
                    const real odd = join(weights[0], t, low, t + states(), high);
                    to[s] = even, to[t] = odd;
                    d_sums[group] = sum = sum + (even + odd);
                }
            }
        d_scale = all(1) / sum;
    }

    void forward()
    {
        // Random bits would give each label 2^-outputs, and each input has a prior of a half.
        const real chance = all(std::numbers::ln2_v<float> * static_cast<float>(outputs() - 1));
        real* const spare = d_forward + (rows() - 2) * states(); // two rows, for those not kept
        real *latest = spare, *kept = d_forward;
        std::fill_n(latest, states(), all(1));
        d_scale = all(1.F / static_cast<float>(states()));
        stride_weights weights;
        for (int time = 0, due = d_run_in; time < d_run_in + d_length;) {
            weigh(weights[0], time, time % 2 == 0 ? d_scale : all(1));
            if constexpr (Stride > 1)
                weigh(weights[1], time + 1, all(1));
            time += Stride;
            const real* const from = latest;
            if (time == due)
                latest = kept, kept += states(), due += d_span;
            else
                latest = latest == spare ? spare + states() : spare;
            step_forward(weights, from, latest);
            if (time > d_run_in && time % 2 == 0 && !d_task.evidence.empty())
                std::fill_n(d_results + (time - 2 - d_run_in), 2,
                            hn::NegMulAdd(fast_log(d_scale), all(0.5F), chance));
        }
    }

    void backward()
    {
        real rows[2][most_states];
        std::fill_n(rows[0], states(), all(1));
        d_scale = all(1.F / static_cast<float>(states()));
        const real* ahead = d_forward + d_length / d_span * states();
        stride_weights weights;
        int due = d_run_in + d_length;
        for (int time = 2 * d_run_in + d_length, row = 0; time > d_run_in; row ^= 1) {
            const bool is_kept = time == due;
            if (is_kept) {
                judge_inputs(time - 1, ahead, rows[row]);
                ahead -= states(), due -= d_span;
            }
            weigh(weights[Stride - 1], time - 1, time % 2 == 0 ? d_scale : all(1));
            time -= Stride;
            if constexpr (Stride > 1)
                weigh(weights[0], time, all(1));
            if (is_kept && !d_task.extrinsic.empty())
                judge_outputs(time, ahead, rows[row], weights[0]);
            step_back(weights, rows[row], rows[row ^ 1]);
        }
    }

    /// Those that the states after a time hold, newest first.
    void judge_inputs(int time, const real* ahead, const real* after) const
    {
        real mass[most_states / 2];
        const auto judge = [&](int age, int half, auto of) HWY_ATTR {
            real zeros = all(0), ones = all(0);
#pragma GCC unroll 4
            for (int s = 0; s < half; ++s) {
                const real zero = of(s), one = of(half + s);
                zeros = zeros + zero, ones = ones + one, mass[s] = zero + one;
            }
            d_results[time - age - d_run_in] = fast_log_ratio(zeros, ones);
        };
        judge(0, states() / 2, [&](int s) HWY_ATTR { return ahead[s] * after[s]; });
        for (int age = 1; age < d_span; ++age)
            judge(age, states() / 2 >> age, [&](int s) HWY_ATTR { return mass[s]; });
    }

    void judge_outputs(int time, const real* from, const real* after, const real* weights) const
    {
        const int labels = 1 << outputs();
        real mass[most_labels];
        std::fill_n(mass, labels, all(0));
        for (int r = 0; r < 2 * states(); ++r) {
            real& sum = mass[d_code.label(r)];
            sum = hn::MulAdd(from[r & (states() - 1)], after[r / 2], sum);
        }
        for (int j = 0; j < outputs(); ++j) {
            real sums[2] = { all(jump * jump), all(jump * jump) };
            for (int label = 0; label < labels; ++label)
                sums[label >> j & 1] =
                    hn::MulAdd(mass[label], weights[label], sums[label >> j & 1]);
            const real own = d_heard[time * outputs() + j].value;
            scatter(fast_log_ratio(sums[0], sums[1]) - own, time, d_task.extrinsic, outputs(), j);
        }
    }

    const bcjr_task& d_task;
    Code d_code;
    int d_length, d_run_in, d_steps, d_span, d_first = 0;
    /// Never read. Without these stores GCC puts the sum off to the end, and spills every term.
    real d_sums[most_states / 2];

    real d_scale;       ///< that brings the last stride's results to a sum of 1
    heard_bit* d_heard; ///< by time and output
    real* d_forward;    ///< by time and state
    real* d_results;    ///< by time, of the last pass
};

void decode_trellis(const bcjr_task& task, std::vector<float>& scratch)
{
    const int steps = static_cast<int>(task.information.size());
    const int rounds =
        steps / (width * (span_of(task) > 1 ? longest_sparse_piece : longest_piece)) + 1;
    const int unit = std::max(span_of(task), 2),
              length = (steps / (width * rounds) / unit + 1) * unit;
    const auto decode = [&](auto&& lanes) HWY_ATTR {
        for (int first = 0; first < steps; first += width * length)
            lanes.decode(first);
    };
    if constexpr (width > 1)
        if (std::ranges::equal(task.code.polynomials, standard_code::polynomials))
            return span_of(task) > 1 ? decode(pieces<standard_code, 2>(task, length, scratch))
                                     : decode(pieces<standard_code, 1>(task, length, scratch));
    decode(pieces<any_code, 1>(task, length, scratch));
}

} // namespace
} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::berd {

HWY_EXPORT(decode_trellis);

void bcjr(const bcjr_task& task, std::vector<float>& scratch)
{
    if (task.code.memory > 0)
        return HWY_DYNAMIC_DISPATCH(decode_trellis)(task, scratch);
    std::copy(task.llrs.begin(), task.llrs.end(), task.information.begin());
    std::fill(task.evidence.begin(), task.evidence.end(), 0);
    std::fill(task.extrinsic.begin(), task.extrinsic.end(), 0);
}

} // namespace gr::berd
#endif
