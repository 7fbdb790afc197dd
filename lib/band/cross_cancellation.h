#pragma once

#include "dsp/cancelling_receiver.h"

namespace gr::lorafhss::band
{

/// Subtracts one receiver's signal from another, whose input is tuned `above` Hz higher.
void cross_cancel(const Cancelled& signal, double above, CancellingReceiver& receiver);

} // namespace gr::lorafhss::band
