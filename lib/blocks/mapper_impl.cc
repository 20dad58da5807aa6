// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/dual_fifo.h"
#include "dsp/modem/bit_queue.h"
#include "dsp/modem/coder.h"
#include "tag_queue.h"

#include <gnuradio/poltrack/mapper.h>

namespace gr::poltrack {

/*!
 * Bytes and symbols line up once in a word of lcm(8, bits a symbol) bits. A word goes out
 * only once all its bytes have come. So after a restart, which may lose symbols in the
 * scheduler's buffers, the mapper and the demapper can both go on from the start of a
 * word.
 */
class mapper_impl : public mapper
{
public:
    mapper_impl(const modulation& format, bool differential, int64_t polarizations)
        : block("mapper", io_signature::make(1, 1, 1), signal_ports(polarizations)),
          d_coder(format.tables(), differential, polarizations),
          d_bits(dsp::whole_bits(*format.tables(), d_coder.polarizations())),
          d_word_bytes(std::lcm(8U, d_bits) / 8),
          d_word_symbols(std::lcm(8U, d_bits) / d_bits)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(8, d_bits);
    }

    bool start() override
    {
        const size_t rest_of_word = d_symbols.size() % d_word_symbols;
        d_symbols.drop(rest_of_word);
        d_tags.discard(rest_of_word);
        return true;
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required[0] =
            d_symbols.size() > 0 || (!d_bytes.empty() && input_ended(*this)) ? 0 : 1;
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_symbols.size() == 0) {
            const bool ended = input_ended(*this);
            take_input(static_cast<const uint8_t*>(inputs[0]), available[0]);
            encode(d_bytes.size() - (ended ? 0 : d_bytes.size() % d_word_bytes));
        }
        const size_t count = std::min<size_t>(n, d_symbols.size());
        copy_to_ports(d_symbols.data(), outputs, count);
        d_symbols.drop(count);
        d_tags.release(*this, count);
        return static_cast<int>(count);
    }

private:
    // A tag goes to the symbol that begins nearest to its byte, as the scheduler's would.
    void take_input(const uint8_t* bytes, int n)
    {
        for (const auto& [port, tag] : tags_on_pair(*this, n)) {
            const uint64_t bit = 8 * (d_bytes.size() + tag.offset - nitems_read(0));
            for (const unsigned output : { 0, 1 }) {
                d_tags.hold(d_tags.written() + (bit + d_bits / 2) / d_bits, output, tag);
            }
        }
        d_bytes.insert(d_bytes.end(), bytes, bytes + n);
        consume_each(n);
    }

    // Zeros complete the last symbol.
    void encode(size_t bytes)
    {
        const size_t symbols = (8 * bytes + d_bits - 1) / d_bits;
        const dsp::dual_out out = d_symbols.grow(symbols);
        dsp::bit_queue queue;
        for (size_t k = 0, next = 0; k < symbols; ++k) {
            for (; queue.size() < d_bits; ++next) {
                queue.push(next < bytes ? d_bytes[next] : 0, 8);
            }
            const dsp::point sent = d_coder.encode(queue.pop(d_bits), d_quadrants);
            out.x[k] = sent[0];
            out.y[k] = sent[1];
        }
        d_bytes.erase(d_bytes.begin(),
                      d_bytes.begin() + static_cast<std::ptrdiff_t>(bytes));
    }

    dsp::coder d_coder;
    dsp::coder::state d_quadrants{};
    unsigned d_bits;
    size_t d_word_bytes;
    size_t d_word_symbols;
    std::vector<uint8_t> d_bytes;
    dsp::dual_fifo d_symbols;
    tag_queue d_tags;
};

mapper::sptr
mapper::make(const modulation& format, bool differential, int64_t polarizations)
{
    return gnuradio::make_block_sptr<mapper_impl>(format, differential, polarizations);
}

} // namespace gr::poltrack
