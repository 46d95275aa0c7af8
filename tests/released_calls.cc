// SPDX-License-Identifier: GPL-3.0-or-later
// Calls as programs of earlier releases spell them. qa_compatibility.py only compiles this.
#include <gnuradio/berd/receiver.h>

using namespace gr::berd;

int schemes(const constellation::sptr& points, const ldpc_code::sptr& code)
{
    const mcs plain(points, code), braced(points, code, {}), framed(points, code, framing{ 324 });
    return plain.code()->n() + braced.frame_length() + framed.payload_bits();
}

frame checked_frame() { return { 0, 8, { 0x47 }, "crc", "" }; }
