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

//! One plan for each size serves all threads, for as long as the program runs.
fftwf_plan plan_for(size_t size, fftwf_complex* input, fftwf_complex* output)
{
    static auto* const plans = new std::map<size_t, fftwf_plan>;
    // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
    const std::lock_guard lock(fft::planner::mutex());
    fftwf_plan& plan = (*plans)[size];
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
        plan = fftwf_plan_dft_1d(
            static_cast<int>(size), input, output, FFTW_FORWARD, FFTW_ESTIMATE);
        fftwf_import_wisdom_from_string(wisdom);
        std::free(wisdom);
    }
    return plan;
}

} // namespace

struct fourier_transform::buffers {
    volk::vector<sample> input;
    volk::vector<sample> output;
};

fourier_transform::fourier_transform() : d_buffers(std::make_unique<buffers>()) {}
fourier_transform::~fourier_transform() = default;

void fourier_transform::forward(std::vector<sample>& out, const std::vector<sample>& in)
{
    d_buffers->input.assign(in.begin(), in.end());
    d_buffers->output.resize(in.size());
    auto* input = reinterpret_cast<fftwf_complex*>(d_buffers->input.data());
    auto* output = reinterpret_cast<fftwf_complex*>(d_buffers->output.data());
    fftwf_execute_dft(plan_for(in.size(), input, output), input, output);
    out.assign(d_buffers->output.begin(), d_buffers->output.end());
}

// The forward transform of a spectrum is the signal backwards in time.
void fourier_transform::inverse(std::vector<sample>& out, const std::vector<sample>& in)
{
    forward(out, in);
    std::reverse(out.begin() + 1, out.end());
    const float scale = 1 / static_cast<float>(out.size());
    for (sample& value : out) {
        value *= scale;
    }
}

} // namespace gr::poltrack::dsp
