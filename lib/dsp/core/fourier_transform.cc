// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/fourier_transform.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <map>
#include <mutex>

// It is there if GNU Radio was built with FFTW's threads.
#pragma weak fftwf_init_threads

namespace gr::poltrack::dsp {

namespace {

//! One plan for each size and direction serves all threads, for as long as the program
//! runs.
fftwf_plan plan_for(size_t size, int sign, fftwf_complex* input, fftwf_complex* output)
{
    static auto* const plans = new std::map<std::pair<size_t, int>, fftwf_plan>;
    // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
    const std::lock_guard lock(fft::planner::mutex());
    fftwf_plan& plan = (*plans)[{ size, sign }];
    if (plan == nullptr) {
        // This must come before the first plan, or GNU Radio cannot read its stored
        // wisdom.
        if (&fftwf_init_threads != nullptr) {
            fftwf_init_threads();
        }
        // What their timings have taught it would make the rounding differ from run to
        // run.
        char* wisdom = fftwf_export_wisdom_to_string();
        fftwf_forget_wisdom();
        plan =
            fftwf_plan_dft_1d(static_cast<int>(size), input, output, sign, FFTW_ESTIMATE);
        fftwf_import_wisdom_from_string(wisdom);
        std::free(wisdom);
    }
    return plan;
}

} // namespace

struct fourier_transform::buffers {
    volk::vector<sample> input;
    volk::vector<sample> output;
    std::array<fftwf_plan, 2> plans{}; // forward and backward, at the present size

    sample* execute(int sign)
    {
        auto* from = reinterpret_cast<fftwf_complex*>(input.data());
        auto* to = reinterpret_cast<fftwf_complex*>(output.data());
        fftwf_plan& plan = plans[sign == FFTW_FORWARD ? 0 : 1];
        if (plan == nullptr) {
            plan = plan_for(input.size(), sign, from, to);
        }
        fftwf_execute_dft(plan, from, to);
        return output.data();
    }
};

fourier_transform::fourier_transform() : d_buffers(std::make_unique<buffers>()) {}
fourier_transform::fourier_transform(fourier_transform&& other) noexcept = default;
fourier_transform::~fourier_transform() = default;

sample* fourier_transform::input(size_t size)
{
    if (size != d_buffers->input.size()) {
        d_buffers->input.resize(size);
        d_buffers->output.resize(size);
        d_buffers->plans = {};
    }
    return d_buffers->input.data();
}

sample* fourier_transform::forward() { return d_buffers->execute(FFTW_FORWARD); }
sample* fourier_transform::backward() { return d_buffers->execute(FFTW_BACKWARD); }

void fourier_transform::forward(std::vector<sample>& out, const std::vector<sample>& in)
{
    std::copy(in.begin(), in.end(), input(in.size()));
    const sample* bins = forward();
    out.assign(bins, bins + in.size());
}

void fourier_transform::inverse(std::vector<sample>& out, const std::vector<sample>& in)
{
    std::copy(in.begin(), in.end(), input(in.size()));
    const sample* values = backward();
    const float scale = 1 / static_cast<float>(in.size());
    out.resize(in.size());
    std::transform(values, values + in.size(), out.begin(), [scale](sample value) {
        return scale * value;
    });
}

size_t fast_length(size_t length)
{
    size_t best = 1;
    for (size_t size : { 1, 3, 5, 9, 15 }) {
        for (; size <= length; size *= 2) {
            best = std::max(best, size);
        }
    }
    return best;
}

std::vector<float> hann_window(size_t size)
{
    std::vector<float> window(size);
    for (size_t k = 0; k < size; ++k) {
        const double root =
            std::sin(pi * static_cast<double>(k) / static_cast<double>(size));
        window[k] = static_cast<float>(root * root);
    }
    return window;
}

} // namespace gr::poltrack::dsp
