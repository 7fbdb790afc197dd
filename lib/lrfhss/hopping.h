#pragma once

#include "lrfhss/header.h"

namespace gr::lorafhss::lrfhss
{

int hop_sequence_count(const Header& header);

/// Subcarriers from the channel's centre, at device offset zero, of four header slots and then
/// `payload_hops` more. The last header copy is always in the fourth slot.
std::vector<double> hop_subcarriers(const Header& header, int payload_hops);

} // namespace gr::lorafhss::lrfhss
