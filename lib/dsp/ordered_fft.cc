#include "dsp/ordered_fft.h"

#include <map>
#include <mutex>

namespace gr::lorafhss::dsp
{

std::shared_ptr<const OrderedFft> OrderedFft::of_size(int size)
{
    static std::mutex mutex;
    static std::map<int, std::weak_ptr<const OrderedFft>> made;
    const std::lock_guard lock(mutex);
    std::shared_ptr<const OrderedFft> found = made[size].lock();
    if (!found)
        made[size] = found = std::make_shared<OrderedFft>(size);
    return found;
}

OrderedFft::OrderedFft(int size) : d_twists(size / 8), d_roots(lane_fft::make_roots(size / 8))
{
    for (int bin = 0; bin < size / 8; bin++)
        for (int lane = 0; lane < 8; lane++)
            set_number(d_twists, bin / 8 * 64 + 8 * lane + bin % 8,
                       lane_fft::root(-double(bin) * lane / size));
    for (int bin = 0; bin < size / 8; bin += 8)
        d_places.push_back(lane_fft::turns_of(bin) * size / 8);
}

Parts* OrderedFft::scratch(int count)
{
    thread_local std::vector<Parts> data;
    if (length(data) < count)
        data.resize(count);
    return data.data();
}

} // namespace gr::lorafhss::dsp
