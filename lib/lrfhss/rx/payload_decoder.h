#pragma once

#include "lrfhss/payload.h"
#include "lrfhss/rx/carrier.h"

namespace gr::lorafhss::lrfhss
{

struct PayloadAttempt {
    Payload payload;
    Carrier carrier; // as the payload hops showed it
};

/// Turbo decoding between the hops' phase trellises and the convolutional code.
///
/// The hops were tuned with `tuned`, and `times` are their middles. `doubt` is that line as this channel
/// model would fit it. Gives nothing for a hopeless payload, unless told to `insist`.
std::optional<PayloadAttempt> decode_payload(const Header& header, const std::vector<ReceivedHop>& hops,
                                             const std::vector<double>& times, const Carrier& tuned,
                                             const Carrier& doubt, ChannelModel model, bool insist);

} // namespace gr::lorafhss::lrfhss
