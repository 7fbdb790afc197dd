// The two ends of a TransmitQueue in a flowgraph. They are in C++ so that Python's lock can neither hold up
// the radio's source nor starve its sink.
#pragma once

#include "blocks/transmit_queue.h"
#include <gnuradio/sync_block.h>

namespace gr::lorafhss
{

/// Receiver blanking. In: received samples. Out: the same, with zeros wherever they would hold our own
/// bursts. It tells the queue their time, and closes it when they end.
std::shared_ptr<gr::sync_block> make_receive_gate(std::shared_ptr<TransmitQueue> queue, int antennas,
                                                  double sample_rate);

/// Timed bursts, as UHD takes them. In: the queue. Out: each burst just before its time, tagged `tx_sob`,
/// `tx_time` and `tx_eob`.
std::shared_ptr<gr::sync_block> make_timed_source(std::shared_ptr<TransmitQueue> queue, double sample_rate);

} // namespace gr::lorafhss
