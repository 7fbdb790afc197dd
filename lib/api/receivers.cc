#include "blocks/packet_receiver.h"
#include "lora/rx/receiver.h"
#include "lrfhss/rx/receiver.h"

#include <gnuradio/lorafhss/lora_rx.h>
#include <gnuradio/lorafhss/lrfhss_rx.h>

namespace gr::lorafhss
{

lrfhss_rx::sptr lrfhss_rx::make(double sample_rate, int antennas, double frequency_offset, bool live,
                                uint32_t sync_word, double max_drift_hz_per_s)
{
    lrfhss::ReceiverSettings settings{sample_rate, sync_word, antennas, frequency_offset};
    settings.max_drift = max_drift_hz_per_s;
    return make_public_receiver<lrfhss_rx>("lrfhss_rx", std::make_shared<lrfhss::Receiver>(settings), live,
                                           frequency_offset);
}

lora_rx::sptr lora_rx::make(double sample_rate, int antennas, double frequency_offset, bool live,
                            double bandwidth_hz, const std::set<int>& sf, std::optional<uint8_t> sync_word,
                            bool invert_iq)
{
    require(bandwidth_hz >= 7.8e3 && bandwidth_hz <= 500e3, "bandwidth_hz must be 7800 to 500000, not ",
            bandwidth_hz);
    lora::ReceiverSettings settings{sample_rate, bandwidth_hz,     {},       {}, sync_word,
                                    antennas,    frequency_offset, invert_iq};
    settings.find_ldro = true;
    for (const int factor : sf) {
        lora::Mode{factor}.check();
        settings.modes.push_back({factor, lora::usual_low_data_rate(factor, bandwidth_hz)});
    }
    return make_public_receiver<lora_rx>("lora_rx", std::make_shared<lora::Receiver>(settings), live,
                                         frequency_offset);
}

} // namespace gr::lorafhss
