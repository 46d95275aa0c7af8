// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis.h"

#include <algorithm>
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

/// Steps from one row of forward probabilities that is kept to the next.
int span_of(const bcjr_task& task) { return task.extrinsic.empty() ? task.code.memory : 1; }

/// One piece of the stream in each lane. Time counts from where the pieces' run-ins begin.
///
/// A state holds the last `memory` inputs. So unless the outputs are judged too, the forward
/// probabilities are kept only once in so many steps, and the others never leave the nearest cache.
///
/// Butterflies with the same labels are taken in a run, `Together` at a time. Those have sums of
/// their own, which hide each other's latency.
template <int Together>
class pieces
{
public:
    pieces(const bcjr_task& task, int length, std::vector<float>& scratch)
        : d_task(task), d_code(task.code), d_length(length),
          d_run_in((task.code.settling() + 1) / 2 * 2),
          d_steps(static_cast<int>(task.information.size())), d_states(d_code.states()),
          d_outputs(d_code.outputs()), d_span(span_of(task))
    {
        const std::size_t llrs = (d_length + 2 * d_run_in) * d_outputs + width;
        const std::size_t vectors =
            llrs * (sizeof(heard_bit) / sizeof(real)) + rows() * d_states + d_length + width;
        scratch.resize(std::max(scratch.size(), (vectors + 1) * width));
        void* memory = scratch.data();
        std::size_t room = scratch.size() * sizeof(float);
        d_heard = static_cast<heard_bit*>(std::align(sizeof(real), sizeof(real), memory, room));
        d_forward = reinterpret_cast<real*>(d_heard + llrs);
        d_results = d_forward + rows() * d_states;
    }

    void decode(int first_step)
    {
        d_first = first_step - d_run_in;
        gather();
        forward();
        scatter_results(d_task.evidence);
        backward();
        scatter_results(d_task.information);
    }

private:
    int rows() const { return d_length / d_span + 1 + 2; }
    int step_of(int lane, int time) const { return d_first + lane * d_length + time; }

    void gather()
    {
        const int end = d_steps * d_outputs;
        for (int i = 0; i < (d_length + 2 * d_run_in) * d_outputs; i += width) {
            real rows[width];
            for (int lane = 0; lane < width; ++lane) {
                const int from = step_of(lane, 0) * d_outputs + i;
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

    /// The probability of each label at one time.
    HWY_INLINE void weigh_labels(int time, real* weights) const
    {
        weights[0] = d_heard[time * d_outputs].zero, weights[1] = d_heard[time * d_outputs].one;
        for (int j = 1, known = 2; j < d_outputs; ++j, known *= 2) {
            const heard_bit& own = d_heard[time * d_outputs + j];
            for (int label = 0; label < known; ++label) {
                weights[known + label] = weights[label] * own.one;
                weights[label] = weights[label] * own.zero;
            }
        }
    }

    /// From the states 2 s and 2 s + 1, to s and to s in the upper half.
    struct butterfly {
        real even_low, odd_low, even_high, odd_high;
    };

    /// One step of either pass. `take(s, weights)` works out a butterfly, and gives the sum of its
    /// two results. If it `IsSummed`, this gives the sum of them all.
    template <bool IsSummed>
    HWY_INLINE real step(const real* weights, real scale, auto take) const
    {
        real sums[Together] = {};
        const int* next = d_code.butterflies.data();
        for (const int* const last = next + d_states / 2; next != last;) {
            const std::uint8_t *const zero = d_labels + 2 * *next, *const one = zero + d_states;
            const butterfly by{ scale * weights[zero[0]], scale * weights[zero[1]],
                                scale * weights[one[0]], scale * weights[one[1]] };
            for (const int* const end = next + d_code.alike; next != end; next += Together)
                for (int k = 0; k < Together; ++k)
                    if (const real both = take(std::ptrdiff_t{ next[k] }, by); IsSummed)
                        sums[k] = sums[k] + both;
        }
        return !IsSummed ? all(1) : Together == 1 ? sums[0] : sums[0] + sums[Together - 1];
    }

    /// Probabilities are brought back to a sum of 1 only after odd times, as often as they need be.
    HWY_INLINE real step(int time, const real* weights, real scale, auto take) const
    {
        return time % 2 != 0 ? step<true>(weights, scale, take) : step<false>(weights, scale, take);
    }

    bool is_kept(int time) const { return time >= d_run_in && (time - d_run_in) % d_span == 0; }

    /// The forward probabilities before a time. Those that are not kept use two rows in turn.
    real* before(int time) const
    {
        return d_forward + (is_kept(time) ? 2 + (time - d_run_in) / d_span : time % 2) * d_states;
    }

    void forward()
    {
        const int half = d_states / 2;
        // Random bits would give each label 2^-outputs, and each input has a prior of a half.
        const real chance = all(std::numbers::ln2_v<float> * static_cast<float>(d_outputs - 1));
        real* latest = before(0);
        std::fill_n(latest, d_states, all(1));
        real sum = all(static_cast<float>(d_states)), weights[most_labels];
        for (int time = 0; time < d_run_in + d_length; ++time) {
            weigh_labels(time, weights);
            const real* HWY_RESTRICT from = latest;
            real* HWY_RESTRICT to = latest = before(time + 1);
            sum = step(time, weights, all(1) / sum, [&](auto s, const butterfly& by) HWY_ATTR {
                const real even = from[2 * s], odd = from[2 * s + 1];
                const real low =
                    hn::MulAdd(odd, by.odd_low, hn::MulAdd(even, by.even_low, all(jump)));
                const real high =
                    hn::MulAdd(odd, by.odd_high, hn::MulAdd(even, by.even_high, all(jump)));
                to[s] = low, to[half + s] = high;
                return low + high;
            });
            if (time >= d_run_in && time % 2 != 0) // the two steps share it
                std::fill_n(d_results + (time - 1 - d_run_in), 2,
                            hn::MulAdd(fast_log(sum), all(0.5F), chance));
        }
    }

    void backward()
    {
        const int half = d_states / 2;
        real rows[2][most_states], weights[most_labels];
        std::fill_n(rows[0], d_states, all(1));
        real sum = all(static_cast<float>(d_states));
        for (int time = 2 * d_run_in + d_length - 1, row = 0; time >= d_run_in; --time, row ^= 1) {
            weigh_labels(time, weights);
            const real* HWY_RESTRICT after = rows[row];
            real* HWY_RESTRICT to = rows[row ^ 1];
            const real scale = all(1) / sum;
            sum = step(time, weights, scale, [&](auto s, const butterfly& by) HWY_ATTR {
                const real low = after[s], high = after[half + s];
                const real even =
                    hn::MulAdd(high, by.even_high, hn::MulAdd(low, by.even_low, all(jump)));
                const real odd =
                    hn::MulAdd(high, by.odd_high, hn::MulAdd(low, by.odd_low, all(jump)));
                to[2 * s] = even, to[2 * s + 1] = odd;
                return even + odd;
            });
            const bool is_own = time < d_run_in + d_length;
            if (is_own && is_kept(time + 1))
                judge_inputs(time, after);
            if (is_own && !d_task.extrinsic.empty())
                judge_outputs(time, after, weights, scale);
        }
    }

    /// Those that the states after a time hold, newest first.
    void judge_inputs(int time, const real* after) const
    {
        const real* const ahead = before(time + 1);
        real mass[most_states];
        for (int s = 0; s < d_states; ++s)
            mass[s] = ahead[s] * after[s];
        for (int age = 0, half = d_states / 2; age < d_span; ++age, half /= 2) {
            real zeros = all(0), ones = all(0);
            for (int s = 0; s < half; ++s) {
                zeros = zeros + mass[s], ones = ones + mass[half + s];
                mass[s] = mass[s] + mass[half + s];
            }
            d_results[time - age - d_run_in] = fast_log_ratio(zeros, ones);
        }
    }

    void judge_outputs(int time, const real* after, const real* weights, real scale) const
    {
        const int labels = 1 << d_outputs;
        real mass[most_labels];
        std::fill_n(mass, labels, all(0));
        const real* const from = before(time);
        for (int r = 0; r < 2 * d_states; ++r) {
            real& sum = mass[d_code.labels[r]];
            sum = hn::MulAdd(from[r & (d_states - 1)], after[r / 2], sum);
        }
        for (int j = 0; j < d_outputs; ++j) {
            real sums[2] = { all(jump * jump), all(jump * jump) };
            for (int label = 0; label < labels; ++label)
                sums[label >> j & 1] =
                    hn::MulAdd(mass[label], scale * weights[label], sums[label >> j & 1]);
            const real own = d_heard[time * d_outputs + j].value;
            scatter(fast_log_ratio(sums[0], sums[1]) - own, time, d_task.extrinsic, d_outputs, j);
        }
    }

    const bcjr_task& d_task;
    const trellis& d_code;
    int d_length, d_run_in, d_steps, d_states, d_outputs, d_span, d_first = 0;
    const std::uint8_t* d_labels = d_code.labels.data();
    heard_bit* d_heard; ///< by time and output
    real* d_forward;    ///< by time and state
    real* d_results;    ///< by time, of the last pass
};

void decode_trellis(const bcjr_task& task, std::vector<float>& scratch)
{
    const int steps = static_cast<int>(task.information.size());
    const int rounds =
        steps / (width * (span_of(task) > 1 ? longest_sparse_piece : longest_piece)) + 1;
    const int unit = 2 * span_of(task), length = (steps / (width * rounds) / unit + 1) * unit;
    const auto decode = [&](auto lanes) HWY_ATTR {
        for (int first = 0; first < steps; first += width * length)
            lanes.decode(first);
    };
    if (task.code.alike > 1)
        decode(pieces<2>(task, length, scratch));
    else
        decode(pieces<1>(task, length, scratch));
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
