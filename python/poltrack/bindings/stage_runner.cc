// SPDX-License-Identifier: GPL-3.0-or-later

#include "stage_runner.h"

namespace gr::poltrack::bindings {
namespace {

// A long input goes in by pieces, whose output is taken while it is still in the cache.
constexpr size_t stage_piece = 1U << 15U;
constexpr size_t shortest_pieced_input = 1U << 18U;

// Room for what a stage has held back from earlier calls. Pages that stay unused cost
// nothing.
constexpr size_t held_back_room = 1U << 17U;

} // namespace

complex_array run_stage(stage_block& stage,
                        const gr_complex* x,
                        const gr_complex* y,
                        size_t n,
                        bool last,
                        size_t rows)
{
    const size_t room =
        n < shortest_pieced_input
            ? 0
            : static_cast<size_t>(stage.relative_rate() * static_cast<double>(n)) +
                  held_back_room;
    complex_array early(static_cast<py::ssize_t>(rows * room));
    gr_complex* first = early.mutable_data();
    const auto take = [&](gr_complex* to, size_t stride, size_t count) {
        return stage.take(to, rows == 2 ? to + stride : nullptr, count);
    };
    size_t taken = 0;
    size_t waiting = 0;
    {
        const py::gil_scoped_release released;
        for (size_t done = 0; done < n || done == 0; done += stage_piece) {
            const size_t count = std::min(stage_piece, n - done);
            waiting = stage.process(x + done, y + done, count, last && done + count == n);
            const size_t got = room > 0 ? take(first + taken, room, room - taken) : 0;
            taken += got;
            waiting -= std::min(waiting, got);
        }
        if (waiting == 0 && rows == 2 && taken < room) {
            std::copy_n(first + room, taken, first + taken);
        }
    }
    if (waiting == 0 && taken > 0) {
        return complex_array(std::vector<size_t>{ rows, taken }, first, early);
    }
    const size_t length = taken + waiting;
    complex_array whole(std::vector<size_t>{ rows, length });
    for (size_t row = 0; row < rows; ++row) {
        std::copy_n(first + row * room, taken, whole.mutable_data() + row * length);
    }
    if (take(whole.mutable_data() + taken, length, waiting) != waiting) {
        throw py::value_error("process() is running in two threads at once");
    }
    return whole;
}

} // namespace gr::poltrack::bindings
