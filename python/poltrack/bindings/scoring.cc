// SPDX-License-Identifier: GPL-3.0-or-later

#include "scoring.h"

#include "dsp/core/checks.h"
#include "dsp/link/blind_statistics.h"
#include "dsp/link/error_counter.h"
#include "dsp/link/experiment.h"

#include <gnuradio/poltrack/dual_block.h>

// The error counter and the blind statistics on arrays, and Monte Carlo runs. An object
// serves one thread at a time.
namespace gr::poltrack::bindings {
namespace {

constexpr size_t counted_block = dsp::error_counter::block;

//! One or two rows of equal length, which need not be of one array. A single row stands
//! for both polarizations.
using symbol_rows = std::vector<complex_array>;

size_t length_of(const symbol_rows& rows)
{
    dsp::check_count("the number of rows", static_cast<int64_t>(rows.size()), 1, 2);
    if (rows.front().size() != rows.back().size()) {
        throw py::value_error("the rows must be of one length");
    }
    return static_cast<size_t>(rows.front().size());
}

size_t length_of(const symbol_rows& received, const symbol_rows& sent)
{
    if (received.size() != sent.size() || length_of(received) != length_of(sent)) {
        throw py::value_error("received and sent must be of one shape");
    }
    return length_of(sent);
}

dsp::dual_in pointers_to(const symbol_rows& rows)
{
    return { rows.front().data(), rows.back().data() };
}

py::dict as_dict(const dsp::error_statistics& total,
                 const dsp::information_sum& information,
                 double entropy)
{
    return py::dict(
        "symbols"_a = total.symbols,
        "errors"_a = total.errors,
        "polarization_errors"_a = total.polarization_errors,
        "bits"_a = total.bits,
        "bit_errors"_a = total.bit_errors,
        "slips"_a = total.slips,
        "unmatched"_a = total.unmatched,
        "block_squares"_a = total.squared_block_errors,
        "block_bit_squares"_a = total.squared_block_bit_errors,
        "ser_interval"_a = total.ser_interval(),
        "ber_interval"_a = total.ber_interval(),
        "signal_energy"_a = std::array{ total.signal_energy(0), total.signal_energy(1) },
        "noise_energy"_a = std::array{ total.noise_energy(0), total.noise_energy(1) },
        "snr_db"_a = std::array{ total.snr_db(0), total.snr_db(1) },
        "information"_a = information.bits,
        "information_symbols"_a = information.symbols,
        "entropy"_a = entropy);
}

class array_counter
{
public:
    array_counter(const modulation& format,
                  bool differential,
                  int64_t polarizations,
                  dsp::information_effort effort)
        : d_counter(format.tables(), differential, effort),
          d_single(dsp::check_count("polarizations", polarizations, 1, 2) == 1)
    {
    }

    void assume_aligned(bool aligned) { d_counter.assume_aligned(aligned); }

    bool align(const symbol_rows& received, const symbol_rows& sent)
    {
        const size_t n = length_of(received, sent);
        return d_counter.align(pointers_to(received), pointers_to(sent), n);
    }

    void add(const symbol_rows& received, const symbol_rows& sent)
    {
        const size_t n = length_of(received, sent);
        const dsp::dual_in ours = pointers_to(received);
        const dsp::dual_in theirs = pointers_to(sent);
        const py::gil_scoped_release released;
        for (size_t first = 0; first < n; first += counted_block) {
            d_counter.count(
                ours + first, theirs + first, std::min(counted_block, n - first));
        }
    }

    py::dict totals() const
    {
        const double share = d_single ? 0.5 : 1;
        dsp::information_sum information = d_counter.information().total();
        information.bits *= share;
        return as_dict(d_single ? d_counter.total().of_one_copy() : d_counter.total(),
                       information,
                       share * d_counter.information().entropy());
    }

private:
    dsp::error_counter d_counter;
    bool d_single;
};

//! For each whole block, whether the counter would find it aligned.
py::array_t<bool> matching_blocks(const symbol_rows& received, const symbol_rows& sent)
{
    const size_t blocks = length_of(received, sent) / counted_block;
    py::array_t<bool> result(static_cast<py::ssize_t>(blocks));
    bool* matches = result.mutable_data();
    const dsp::dual_in ours = pointers_to(received);
    const dsp::dual_in theirs = pointers_to(sent);
    {
        const py::gil_scoped_release released;
        for (size_t i = 0; i < blocks; ++i) {
            matches[i] = dsp::error_counter::related(
                ours + i * counted_block, theirs + i * counted_block, counted_block);
        }
    }
    return result;
}

std::array<double, 2> add_blindly(dsp::blind_statistics& statistics,
                                  const symbol_rows& rows)
{
    const size_t n = length_of(rows);
    const dsp::dual_in symbols = pointers_to(rows);
    const py::gil_scoped_release released;
    return statistics.add(symbols, n);
}

using chain = std::vector<std::shared_ptr<dual_block>>;

dsp::receiver_under_test as_receiver(const chain& blocks)
{
    dsp::receiver_under_test receiver;
    receiver.reset = [&blocks] {
        for (const auto& stage : blocks) {
            stage->reset();
        }
    };
    receiver.process = [&blocks](dsp::dual_out samples, size_t n) {
        for (const auto& stage : blocks) {
            stage->process(samples.x, samples.y, samples.x, samples.y, n);
        }
    };
    for (const auto& stage : blocks) {
        receiver.delay += stage->delay();
    }
    return receiver;
}

dsp::information_effort sampled_if(bool wanted)
{
    return wanted ? dsp::information_effort::sampled : dsp::information_effort::none;
}

//! Without blocks, the paper's tracker runs in SIMD lanes.
py::list run_links(const modulation& format,
                   bool differential,
                   const dsp::fibre_settings& channel,
                   const std::optional<chain>& blocks,
                   bool blind,
                   uint64_t first_seed,
                   size_t links,
                   size_t skip,
                   size_t symbols,
                   size_t bin,
                   bool information)
{
    if (links % 16 != 0 || skip % counted_block != 0 || symbols % counted_block != 0 ||
        symbols == 0) {
        throw py::value_error(
            "links must be a multiple of 16, and skip and symbols of 256");
    }
    const dsp::experiment plan{
        format.tables(), differential, channel, blind, first_seed,
        links,           skip,         symbols, bin,   sampled_if(information)
    };
    std::vector<dsp::link_result> results;
    {
        const py::gil_scoped_release released;
        results = blocks ? dsp::run_links(plan, as_receiver(*blocks))
                         : dsp::run_links_in_lanes(plan);
    }
    const double entropy = dsp::entropy_of(*plan.format);
    py::list rows;
    for (const auto& [total, binned, sum] : results) {
        py::dict row = as_dict(total, sum, entropy);
        row["bins"] =
            py::array_t<uint32_t>(static_cast<py::ssize_t>(binned.size()), binned.data());
        rows.append(row);
    }
    return rows;
}

void bind_experiments(py::module_& module)
{
    py::class_<dsp::disturbance_settings>(module, "disturbance_settings")
        .def(py::init<double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      double>(),
             "fade_db"_a,
             "fade_frequency"_a,
             "agc_step_db"_a,
             "agc_interval"_a,
             "frequency_ramp"_a,
             "xy_frequency_offset"_a,
             "phase_tone"_a,
             "phase_tone_frequency"_a,
             "dither"_a,
             "dither_frequency"_a);
    py::class_<dsp::fibre_settings>(module, "fibre_settings")
        .def(py::init<double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      double,
                      dsp::disturbance_settings>(),
             "symbol_rate"_a,
             "linewidth"_a,
             "pol_linewidth"_a,
             "esn0_db"_a,
             "frequency_offset"_a,
             "sop_rate"_a,
             "pdl_db"_a,
             "disturbances"_a);
    module.def("run_links",
               &run_links,
               "format"_a,
               "differential"_a,
               "channel"_a,
               "blocks"_a,
               "blind"_a,
               "first_seed"_a,
               "links"_a,
               "skip"_a,
               "symbols"_a,
               "bin"_a,
               "information"_a = false);
    module.def("confidence_interval", &dsp::confidence_interval);
    module.def("variance_inflation", &dsp::variance_inflation_of);
}

} // namespace

void bind_scoring(py::module_& module)
{
    bind_experiments(module);
    py::class_<array_counter>(module, "error_counter")
        .def(py::init([](const modulation& format,
                         bool differential,
                         int64_t polarizations,
                         bool information,
                         bool thorough) {
                 return array_counter(format,
                                      differential,
                                      polarizations,
                                      thorough ? dsp::information_effort::thorough
                                               : sampled_if(information));
             }),
             "format"_a,
             "differential"_a,
             "polarizations"_a = 2,
             "information"_a = false,
             "thorough"_a = false)
        .def("assume_aligned", &array_counter::assume_aligned, "aligned"_a)
        .def("align", &array_counter::align, "received"_a, "sent"_a)
        .def("add", &array_counter::add, "received"_a, "sent"_a)
        .def("totals", &array_counter::totals);
    module.def("matching_blocks", &matching_blocks, "received"_a, "sent"_a);

    py::class_<dsp::blind_statistics>(module, "blind_statistics")
        .def(py::init([](const modulation& format) {
                 return dsp::blind_statistics(format.tables());
             }),
             "format"_a)
        .def("add", &add_blindly, "symbols"_a)
        .def("noise_power", &dsp::blind_statistics::noise_power, "error"_a)
        .def("entropy", &dsp::blind_statistics::entropy)
        .def("kurtosis", &dsp::blind_statistics::kurtosis);
}

} // namespace gr::poltrack::bindings
