// SPDX-License-Identifier: GPL-3.0-or-later
// Sends words of an array code through an echo, and receives them blindly.
#include <gnuradio/berd/receiver.h>

#include <iostream>
#include <random>

using namespace gr::berd;

ldpc_code::sptr array_code(int prime, int rows, int columns)
{
    std::vector<int> row_starts{ 0 }, ones;
    for (int row = 0; row < rows * prime; ++row) {
        for (int block = 0; block < columns; ++block)
            ones.push_back(block * prime + (row + row / prime * block) % prime);
        row_starts.push_back(static_cast<int>(ones.size()));
    }
    return std::make_shared<ldpc_code>("array", columns * prime, row_starts, ones);
}

int main()
{
    const auto qpsk = std::make_shared<constellation>(
        "qpsk", std::vector<cfloat>{ { -1, -1 }, { -1, 1 }, { 1, -1 }, { 1, 1 } });
    receiver_config config;
    config.candidates = { std::make_shared<mcs>(qpsk, array_code(53, 4, 9)) };

    constexpr int sent = 20;
    std::mt19937 random(1);
    std::vector<bit> bits(sent * config.candidates[0]->payload_bits());
    for (auto& one : bits)
        one = random() % 2;
    auto samples = config.candidates[0]->transmit(bits);
    std::normal_distribution<float> noise(0, 0.15F);
    for (auto t = samples.size() - 1; t > 0; --t)
        samples[t] += cfloat(0, 0.4F) * samples[t - 1] + cfloat(noise(random), noise(random));

    receiver blind(config);
    blind.push(samples);
    blind.flush();
    int verified = 0;
    for (const auto& found : blind.take())
        if (const auto* word = std::get_if<codeword>(&found))
            verified += word->verified ? 1 : 0;
    std::cout << verified << " of " << sent << " codewords verified\n";
    return verified == sent ? 0 : 1;
}
