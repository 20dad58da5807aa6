// SPDX-License-Identifier: GPL-3.0-or-later

// A PM-16-QAM link: transmitter -> channel -> auto tracker -> SER probe.

#include <gnuradio/blocks/head.h>
#include <gnuradio/poltrack/auto_tracker.h>
#include <gnuradio/poltrack/channel.h>
#include <gnuradio/poltrack/ser_probe.h>
#include <gnuradio/poltrack/transmitter.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    namespace poltrack = gr::poltrack;
    const auto transmitter = poltrack::transmitter::make("pm-16qam");
    const auto channel = poltrack::channel::make(28e9, 1e6, 10e3, 22);
    const auto tracker = poltrack::auto_tracker::make("pm-16qam");
    const auto probe = poltrack::ser_probe::make("pm-16qam", true, 5000);

    const auto graph = gr::make_top_block("link");
    for (const int port : { 0, 1 }) {
        const auto head = gr::blocks::head::make(sizeof(gr_complex), 2000000);
        graph->connect(transmitter, port, head, 0);
        graph->connect(head, 0, channel, port);
        graph->connect(channel, port, tracker, port);
        graph->connect(tracker, port, probe, port);
        graph->connect(head, 0, probe, 2 + port);
    }
    graph->run();
    std::cout << "SER " << probe->ser() << '\n';
}
