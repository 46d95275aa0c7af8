// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuser_outputs.h"

#include "record_pmt.h"

#include <algorithm>
#include <utility>

namespace gr::berd {
namespace {

// The scheduler discards messages past 100, by default, from blocks that read their own queues.
constexpr std::size_t queued_messages = 96;

constexpr auto status_period = std::chrono::milliseconds(50);
constexpr std::size_t status_points = 1024;

void keep_latest(std::vector<cfloat>& kept, const std::vector<cfloat>& more)
{
    kept.insert(kept.end(), more.end() - std::min(more.size(), status_points), more.end());
    kept.erase(kept.begin(), kept.end() - std::min(kept.size(), status_points));
}

/// Tags are costly, so the stream gets only the main keys.
void add_tags(const record& word, std::size_t bytes, std::uint64_t offset, std::vector<tag_t>& tags)
{
    const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        auto& tag = tags.emplace_back();
        tag.offset = offset;
        tag.key = key;
        tag.value = value;
    };
    constexpr std::string_view keys[] = { "sample", "modulation", "code", "verified", "ambiguous",
                                          "snr_db", "time",       "link", "check" };
    for (auto rest = record_to_pmt(word, keys); pmt::is_pair(rest); rest = pmt::cdr(rest))
        add(pmt::caar(rest), pmt::cdar(rest));
    add(pmt::intern("packet_len"), pmt::from_long(static_cast<long>(bytes)));
}

} // namespace

message_outputs::message_outputs(gr::block& owner)
    : d_pdus(owner, "pdus", queued_messages), d_records(owner, "records", queued_messages),
      d_symbols(owner, "symbols", queued_messages),
      d_soft_bits(owner, "soft_bits", queued_messages),
      d_decoded_bits(owner, "decoded_bits", queued_messages), d_status(owner, "status", 2)
{
}

void message_outputs::open()
{
    for (auto* port : { &d_pdus, &d_records, &d_symbols, &d_soft_bits, &d_decoded_bits, &d_status })
        port->open();
}

void message_outputs::publish(const report& news)
{
    const auto bits = pmt::intern("bits");
    for (const auto& one : news.records) {
        if (const auto* run = std::get_if<soft_symbols>(&one.found)) {
            publish(one, *run);
            continue;
        }
        const auto* word = std::get_if<codeword>(&one.found);
        const bool is_pdu = d_pdus.connected() && word && word->verified;
        if (!is_pdu && !d_records.connected())
            continue;
        const auto keys = record_to_pmt(one);
        d_records.send(keys);
        if (is_pdu)
            d_pdus.send(pmt::cons(keys, pmt::dict_ref(keys, bits, pmt::PMT_NIL)));
    }
    if (news.last)
        d_records.send(record_to_pmt(news.totals));
    if (d_status.connected())
        show(news);
}

void message_outputs::publish(const record& one, const soft_symbols& run)
{
    if (d_symbols.connected())
        d_symbols.send(
            pmt::cons(record_to_pmt(one), pmt::init_c32vector(run.symbols.size(), run.symbols)));
    if (d_soft_bits.connected())
        d_soft_bits.send(
            pmt::cons(record_to_pmt(one), pmt::init_f32vector(run.bits.size(), run.bits)));
    if (d_decoded_bits.connected() && !run.decoded.empty())
        d_decoded_bits.send(
            pmt::cons(record_to_pmt(one), pmt::init_u8vector(run.decoded.size(), run.decoded)));
}

void message_outputs::show(const report& news)
{
    const record* latest_word = nullptr;
    for (const auto& one : news.records) {
        if (const auto* run = std::get_if<soft_symbols>(&one.found)) {
            keep_latest(d_equalised, run->symbols);
            keep_latest(d_received, run->received);
        } else if (std::holds_alternative<codeword>(one.found)) {
            latest_word = &one;
        } else {
            d_signal = one;
            latest_word = nullptr;
            d_codeword.reset();
            d_equalised.clear();
            d_received.clear();
        }
    }
    if (latest_word)
        d_codeword = *latest_word;

    const auto now = std::chrono::steady_clock::now();
    if (!news.last && (now < d_shown + status_period || d_status.congested()))
        return;
    d_shown = now;
    auto status = pmt::make_dict();
    const auto put = [&](const char* key, const pmt::pmt_t& value) {
        status = pmt::acons(pmt::intern(key), value, status);
    };
    put("received", pmt::init_c32vector(d_received.size(), d_received));
    put("symbols", pmt::init_c32vector(d_equalised.size(), d_equalised));
    put("codeword", d_codeword ? record_to_pmt(*d_codeword) : pmt::PMT_NIL);
    put("signal", d_signal ? record_to_pmt(*d_signal) : pmt::PMT_NIL);
    put("summary", record_to_pmt(news.totals));
    d_status.post(status);
}

void byte_output::add(const report& news)
{
    for (const auto& one : news.records)
        if (const auto* word = std::get_if<codeword>(&one.found); word && word->verified) {
            d_words.push_back(one);
            d_size += word->bits.size();
        }
}

int byte_output::write(std::span<std::uint8_t> out, std::uint64_t offset, std::vector<tag_t>& tags)
{
    std::size_t count = 0;
    while (count < out.size() && !d_words.empty()) {
        const auto& bytes = std::get<codeword>(d_words.front().found).bits;
        if (d_written == 0 && !bytes.empty())
            add_tags(d_words.front(), bytes.size(), offset + count, tags);
        const std::size_t part = std::min(bytes.size() - d_written, out.size() - count);
        std::copy_n(bytes.data() + d_written, part, out.data() + count);
        count += part;
        d_written += part;
        if (d_written == bytes.size()) {
            d_words.pop_front();
            d_written = 0;
        }
    }
    d_size -= count;
    return static_cast<int>(count);
}

void collector::reopen()
{
    const std::scoped_lock guard(d_mutex);
    d_held.last = false;
}

void collector::add(report news)
{
    const std::scoped_lock guard(d_mutex);
    for (auto& one : news.records) {
        std::size_t size = 2 * sizeof(record);
        if (const auto* run = std::get_if<soft_symbols>(&one.found))
            size += 2 * sizeof(cfloat) * run->symbols.size() + sizeof(llr) * run->bits.size();
        else if (const auto* word = std::get_if<codeword>(&one.found))
            size += word->bits.size();
        d_size += size;
        d_held.records.push_back(std::move(one));
    }
    d_held.totals = std::move(news.totals);
    d_held.last = news.last;
    if (d_held.last || !d_held.records.empty())
        d_arrived.notify_all();
}

report collector::take(double timeout)
{
    constexpr double forever = 1e6;
    std::unique_lock guard(d_mutex);
    d_arrived.wait_for(guard,
                       std::chrono::duration<double>(timeout > 0 ? std::min(timeout, forever) : 0),
                       [this] { return d_held.last || !d_held.records.empty(); });
    d_size = 0;
    return { std::exchange(d_held.records, {}), {}, d_held.totals, d_held.last };
}

} // namespace gr::berd
