// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_pmt.h"

#include "clock_tag.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <stdexcept>
#include <utility>

namespace gr::berd {
namespace {

constexpr long format_version = 1;
constexpr const char* format_name = "berd_report";

/// A record without its finding, which lies in the table of its kind.
struct entry {
    int kind = 0;
    symbol_clock clock;
};

struct contents {
    std::vector<entry> entries;
    std::vector<codeword> codewords;
    std::vector<verdict> verdicts;
    std::vector<soft_symbols> symbols;
    std::vector<excerpt> excerpts;
    summary totals;
    bool last = false, shares_samples = false;
};

// The format. Each table names its columns once, for the writer and the reader alike.
// An ADDED column may be missing, as it is from the first release's reports.
// clang-format off
#define COLUMN(member) table.column(#member, &Row::member, true)
#define ADDED(member) table.column(#member, &Row::member, false)
template <typename Row>
void columns(auto& table)
{
    if constexpr (std::is_same_v<Row, contents>) {
        COLUMN(entries); COLUMN(codewords); COLUMN(verdicts); COLUMN(symbols); COLUMN(excerpts);
        COLUMN(totals); COLUMN(last); COLUMN(shares_samples);
    } else if constexpr (std::is_same_v<Row, entry>) {
        COLUMN(kind); COLUMN(clock);
    } else if constexpr (std::is_same_v<Row, symbol_clock>) {
        COLUMN(symbol); COLUMN(kind); COLUMN(sample); COLUMN(samples_per_symbol); COLUMN(frequency);
        COLUMN(rolloff); COLUMN(sample_rate); COLUMN(time); COLUMN(dropped); ADDED(staggered);
        ADDED(waveform); ADDED(keying);
    } else if constexpr (std::is_same_v<Row, keying_facts>) {
        COLUMN(confidence); COLUMN(snr_db); COLUMN(index); COLUMN(bt); COLUMN(subcarrier);
        COLUMN(biphase);
    } else if constexpr (std::is_same_v<Row, timestamp>) {
        COLUMN(seconds); COLUMN(fraction);
    } else if constexpr (std::is_same_v<Row, codeword>) {
        COLUMN(symbol); COLUMN(symbols); COLUMN(modulation); COLUMN(code); COLUMN(verified);
        COLUMN(ambiguous); COLUMN(mirrored); COLUMN(snr_db); COLUMN(frequency); COLUMN(estimate);
        COLUMN(bit_count); COLUMN(bits); ADDED(link); ADDED(check); ADDED(framing);
        ADDED(doppler_spread); ADDED(far_paths); ADDED(cadu);
    } else if constexpr (std::is_same_v<Row, far_path>) {
        COLUMN(delay); COLUMN(power_db);
    } else if constexpr (std::is_same_v<Row, channel>) {
        COLUMN(first); COLUMN(taps); COLUMN(noise_power);
    } else if constexpr (std::is_same_v<Row, verdict>) {
        COLUMN(symbol); COLUMN(modulation); COLUMN(code); COLUMN(confidence); COLUMN(snr_db);
        COLUMN(frequency); COLUMN(hypotheses); ADDED(link);
    } else if constexpr (std::is_same_v<Row, verdict::support>) {
        COLUMN(modulation); COLUMN(code); COLUMN(evidence);
    } else if constexpr (std::is_same_v<Row, soft_symbols>) {
        COLUMN(symbol); COLUMN(modulation); COLUMN(symbols); COLUMN(bits); COLUMN(received);
        ADDED(link); ADDED(code); ADDED(decoded);
    } else if constexpr (std::is_same_v<Row, excerpt>) {
        COLUMN(start); COLUMN(samples); COLUMN(clocks);
    } else {
        COLUMN(modulation); COLUMN(code); COLUMN(samples_per_symbol); COLUMN(frequency);
        COLUMN(rolloff); COLUMN(sample_rate); COLUMN(snr_db); COLUMN(codewords); COLUMN(verified);
        COLUMN(ambiguous); COLUMN(samples); COLUMN(gaps); COLUMN(drops); COLUMN(dropped_samples);
        ADDED(link); ADDED(keying);
    }
}
#undef ADDED
#undef COLUMN
// clang-format on

void require(bool holds, const char* fault)
{
    if (!holds)
        throw std::invalid_argument(fault);
}

void check(const symbol_clock& clock) { require(is_sane(clock), "a clock is out of range"); }

void check(const codeword& word)
{
    const auto& [first, taps, noise] = word.estimate;
    require(word.symbols >= 0 && word.bit_count >= 0 &&
                std::ssize(word.bits) == (std::int64_t{ word.bit_count } + 7) / 8,
            "a codeword's lengths disagree");
    require(noise.empty() ? taps.empty() : taps.size() % noise.size() == 0,
            "a channel's taps and noise powers disagree");
}

void check(const excerpt& run)
{
    const std::int64_t end = run.start.symbol + std::ssize(run.samples);
    std::int64_t latest = run.start.symbol;
    for (const auto& clock : run.clocks)
        require(std::exchange(latest, clock.symbol) <= clock.symbol, "clocks are out of order");
    require(run.start.symbol >= 0 && latest < end, "samples and clocks disagree");
}

void check(const auto&) {}

// A column of numbers is an f64vector. One of structs is a table. One of lists is a pair: their
// lengths, and all their items end to end, as a uniform vector or a table.
template <typename T>
concept number = std::is_arithmetic_v<T> || std::is_enum_v<T>;
template <typename T>
concept list = requires
{
    typename T::value_type;
};
template <typename T>
concept uniform = list<T> &&
    (number<typename T::value_type> || std::is_same_v<typename T::value_type, cfloat>);

template <typename T>
auto items(T& values)
{
    if constexpr (requires { values.has_value(); })
        return std::span(values ? &*values : nullptr, values ? 1 : 0);
    else
        return std::span(values.data(), values.size());
}

template <typename T>
pmt::pmt_t write(const std::vector<const T*>& cells);
template <typename T>
void read(const pmt::pmt_t& column, const std::vector<T*>& cells);

template <typename Row, typename T>
auto cells_of(const std::vector<Row*>& rows, T member)
{
    std::vector<decltype(&(rows[0]->*member))> cells(rows.size());
    std::transform(rows.begin(), rows.end(), cells.begin(), [&](Row* r) { return &(r->*member); });
    return cells;
}

template <typename T>
auto all_items(const std::vector<T*>& cells)
{
    std::vector<decltype(items(*cells[0]).data())> all;
    for (T* cell : cells)
        for (auto& item : items(*cell))
            all.push_back(&item);
    return all;
}

template <typename Row>
struct writer {
    const std::vector<const Row*>& rows;
    pmt::pmt_t dict = pmt::make_dict();

    void column(const char* key, auto member, bool /*required*/)
    {
        dict = pmt::acons(pmt::intern(key), write(cells_of(rows, member)), dict);
    }
};

template <typename Row>
struct reader {
    const std::vector<Row*>& rows;
    const pmt::pmt_t& dict;

    void column(const char* key, auto member, bool required)
    {
        try {
            const auto cells = pmt::dict_ref(dict, pmt::intern(key), pmt::PMT_F);
            if (required || !pmt::is_false(cells))
                read(cells, cells_of(rows, member));
        } catch (const std::logic_error& fault) {
            throw std::invalid_argument(std::string(key) + ": " + fault.what());
        }
    }
};

pmt::pmt_t to_uniform(const std::vector<cfloat>& v) { return pmt::init_c32vector(v.size(), v); }
pmt::pmt_t to_uniform(const std::vector<float>& v) { return pmt::init_f32vector(v.size(), v); }
pmt::pmt_t to_uniform(const std::vector<double>& v) { return pmt::init_f64vector(v.size(), v); }
pmt::pmt_t to_uniform(const std::vector<bit>& v) { return pmt::init_u8vector(v.size(), v); }

template <typename T>
using stored = std::conditional_t<std::is_same_v<T, char>, std::uint8_t, T>;

template <typename T>
std::span<const T> from_uniform(const pmt::pmt_t& vector)
{
    require(std::is_same_v<T, cfloat>   ? pmt::is_c32vector(vector)
            : std::is_same_v<T, float>  ? pmt::is_f32vector(vector)
            : std::is_same_v<T, double> ? pmt::is_f64vector(vector)
                                        : pmt::is_u8vector(vector),
            "missing, or of the wrong type");
    std::size_t bytes = 0;
    const auto* data = static_cast<const T*>(pmt::uniform_vector_elements(vector, bytes));
    return { data, bytes / sizeof(T) };
}

template <number T>
T narrow(double value)
{
    if constexpr (std::is_enum_v<T>) {
        return static_cast<T>(narrow<int>(value));
    } else {
        using range = std::numeric_limits<T>;
        constexpr double exact = 0x1p53;
        require(std::is_floating_point_v<T> ||
                    (value >= std::max<double>(range::lowest(), -exact) &&
                     value <= std::min<double>(range::max(), exact)),
                "out of range");
        return static_cast<T>(value);
    }
}

template <typename T>
pmt::pmt_t write(const std::vector<const T*>& cells)
{
    if constexpr (number<T>) {
        std::vector<double> values;
        values.reserve(cells.size());
        for (const T* cell : cells)
            values.push_back(static_cast<double>(*cell));
        return to_uniform(values);
    } else if constexpr (list<T>) {
        std::vector<double> lengths;
        lengths.reserve(cells.size());
        for (const T* cell : cells)
            lengths.push_back(static_cast<double>(items(*cell).size()));
        if constexpr (uniform<T>) {
            std::vector<stored<typename T::value_type>> all;
            for (const T* cell : cells)
                all.insert(all.end(), cell->begin(), cell->end());
            return pmt::cons(to_uniform(lengths), to_uniform(all));
        } else {
            return pmt::cons(to_uniform(lengths), write(all_items(cells)));
        }
    } else {
        writer<T> table{ cells };
        if (!cells.empty())
            columns<T>(table);
        return table.dict;
    }
}

/// The rows in a table, as far as any column can vouch for them.
std::size_t height(const pmt::pmt_t& table)
{
    std::size_t most = 0;
    for (auto rest = table; pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const auto column = pmt::cdar(rest); pmt::is_f64vector(column))
            most = std::max(most, pmt::length(column));
        else if (pmt::is_pair(column) && pmt::is_f64vector(pmt::car(column)))
            most = std::max(most, pmt::length(pmt::car(column)));
    return most;
}

template <typename T>
void read_lists(const pmt::pmt_t& column, const std::vector<T*>& cells)
{
    require(pmt::is_pair(column), "missing, or of the wrong type");
    const auto lengths = from_uniform<double>(pmt::car(column));
    require(lengths.size() == cells.size(), "wrong number of rows");
    std::size_t total = 0;
    for (const double length : lengths)
        total += narrow<std::uint32_t>(length);

    if constexpr (uniform<T>) {
        const auto all = from_uniform<stored<typename T::value_type>>(pmt::cdr(column));
        require(total == all.size(), "wrong number of items");
        auto next = all.begin();
        for (std::size_t i = 0; i < cells.size(); ++i) {
            const auto length = static_cast<std::ptrdiff_t>(lengths[i]);
            cells[i]->assign(next, next + length);
            next += length;
        }
    } else {
        require(total == height(pmt::cdr(column)), "wrong number of items");
        for (std::size_t i = 0; i < cells.size(); ++i) {
            if constexpr (requires { cells[i]->resize(0); })
                cells[i]->resize(static_cast<std::size_t>(lengths[i]));
            else if (lengths[i] >= 1)
                cells[i]->emplace();
        }
        read(pmt::cdr(column), all_items(cells));
    }
}

template <typename T>
void read(const pmt::pmt_t& column, const std::vector<T*>& cells)
{
    if constexpr (number<T>) {
        const auto values = from_uniform<double>(column);
        require(values.size() == cells.size(), "wrong number of rows");
        for (std::size_t i = 0; i < cells.size(); ++i)
            *cells[i] = narrow<T>(values[i]);
    } else if constexpr (list<T>) {
        read_lists(column, cells);
    } else if (!cells.empty()) {
        require(pmt::is_dict(column), "missing, or not a dictionary");
        reader<T> table{ cells, column };
        columns<T>(table);
        for (const T* cell : cells)
            check(*cell);
    }
}

} // namespace

pmt::pmt_t report_to_pmt(report news)
{
    contents all;
    for (auto& [found, clock] : news.records) {
        all.entries.push_back({ static_cast<int>(found.index()), clock });
        if (auto* word = std::get_if<codeword>(&found))
            all.codewords.push_back(std::move(*word));
        else if (auto* named = std::get_if<verdict>(&found))
            all.verdicts.push_back(std::move(*named));
        else
            all.symbols.push_back(std::get<soft_symbols>(std::move(found)));
    }
    all.excerpts = std::move(news.excerpts);
    all.totals = std::move(news.totals);
    all.last = news.last;
    all.shares_samples = news.shares_samples;
    return pmt::acons(pmt::intern(format_name), pmt::from_long(format_version),
                      write<contents>({ &all }));
}

report report_from_pmt(const pmt::pmt_t& message)
{
    require(pmt::is_dict(message), "not a dictionary");
    const auto version = pmt::dict_ref(message, pmt::intern(format_name), pmt::PMT_F);
    require(pmt::is_integer(version), "not a Hypothesis Bank's report");
    if (pmt::to_long(version) != format_version)
        throw std::invalid_argument("format version " + std::to_string(pmt::to_long(version)) +
                                    ", but this build reads " + std::to_string(format_version));
    contents all;
    read<contents>(message, { &all });

    report news{ {}, std::move(all.excerpts), std::move(all.totals), all.last, all.shares_samples };
    news.records.reserve(all.entries.size());
    std::size_t used[3] = {};
    for (const auto& one : all.entries) {
        const auto add = [&](auto& table) {
            require(used[one.kind] < table.size(), "an entry has no finding");
            news.records.push_back({ std::move(table[used[one.kind]++]), one.clock });
        };
        require(one.kind >= 0 && one.kind < 3, "an entry is of no known kind");
        one.kind == 0 ? add(all.codewords) : one.kind == 1 ? add(all.verdicts) : add(all.symbols);
    }
    return news;
}

} // namespace gr::berd
