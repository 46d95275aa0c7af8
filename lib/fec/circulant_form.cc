// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/circulant_form.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace gr::berd {
namespace {

/// A way to cut the positions into blocks.
struct partition {
    int size, blocks, consecutive;

    circulant_form::edge locate(int position) const
    {
        const int rest = position - consecutive * size, others = blocks - consecutive;
        return rest < 0 ? circulant_form::edge{ position / size, position % size }
                        : circulant_form::edge{ consecutive + rest % others, rest / others };
    }

    /// The position that follows in the same block.
    int next(int position) const
    {
        const auto [block, shift] = locate(position);
        const int step = block < consecutive ? 1 : blocks - consecutive;
        return position + (shift + 1 < size ? step : -shift * step);
    }
};

/// Finds the row, if any, that is a given row moved on by one.
class row_index
{
public:
    explicit row_index(const ldpc_code& code) : d_code(code)
    {
        d_rows.reserve(code.checks());
        for (int row = 0; row < code.checks(); ++row)
            d_rows.emplace(hash(code.check(row)), row);
    }

    int successor(int row, const partition& cut)
    {
        d_moved.clear();
        for (const int position : d_code.check(row))
            d_moved.push_back(cut.next(position));
        std::sort(d_moved.begin(), d_moved.end());
        const auto found = d_rows.find(hash(d_moved));
        if (found == d_rows.end())
            return -1;
        const auto other = d_code.check(found->second);
        const bool same = std::equal(other.begin(), other.end(), d_moved.begin(), d_moved.end());
        return same ? found->second : -1;
    }

    /// Whether nearly all rows have a successor. It gives up early on a wrong partition.
    bool fits(const partition& cut)
    {
        for (int row = 0, misses = 0; row < d_code.checks(); ++row)
            if (successor(row, cut) < 0 && ++misses > std::min(2, d_code.checks() / 8))
                return false;
        return true;
    }

private:
    static std::uint64_t hash(std::span<const int> positions)
    {
        std::uint64_t value = 0;
        for (const int position : positions)
            value = (value + position + 1) * 0x9e3779b97f4a7c15;
        return value;
    }

    const ldpc_code& d_code;
    std::unordered_map<std::uint64_t, int> d_rows;
    std::vector<int> d_moved;
};

partition largest_partition(const ldpc_code& code, row_index& index)
{
    const int n = code.n(), m = code.checks();
    for (int size = n; size > 1; --size) {
        if (n % size != 0)
            continue;
        if (const partition plain{ size, n / size, n / size }; index.fits(plain))
            return plain;
        const partition accumulated{ size, n / size, (n - m) / size };
        if (m < n && m % size == 0 && index.fits(accumulated))
            return accumulated;
    }
    return { 1, n, n };
}

} // namespace

circulant_form::circulant_form(const ldpc_code& code)
{
    row_index index(code);
    const auto cut = largest_partition(code, index);
    size = cut.size;
    blocks = cut.blocks;
    consecutive_blocks = cut.consecutive;

    std::vector<bool> taken(code.checks());
    for (int first = 0; first < code.checks(); ++first) {
        if (taken[first] || code.check(first).empty())
            continue;
        band run{ 0, static_cast<int>(edges.size()), static_cast<int>(code.check(first).size()) };
        for (int row = first; row >= 0 && !taken[row]; row = index.successor(row, cut)) {
            taken[row] = true;
            ++run.rows;
        }
        for (const int position : code.check(first))
            edges.push_back(cut.locate(position));
        const auto own = edges.begin() + run.first_edge;
        std::stable_sort(own, edges.end(), [](edge a, edge b) { return a.block < b.block; });
        shares_blocks |= std::adjacent_find(own, edges.end(), [](edge a, edge b) {
                             return a.block == b.block;
                         }) != edges.end();
        bands.push_back(run);
        widest = std::max(widest, run.degree);
    }

    std::vector<int> shifts(blocks);
    for (const auto [block, shift] : edges)
        turns.push_back((shift + size - std::exchange(shifts[block], shift)) % size);
    for (const int shift : shifts)
        turns.push_back((size - shift) % size);
}

} // namespace gr::berd
