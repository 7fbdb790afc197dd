#include "blocks/channel_block.h"
#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::lorafhss
{
namespace
{

io_signature::sptr streams(int count) { return io_signature::make(count, count, sizeof(gr_complex)); }

class channel_block_impl : public channel_block
{
public:
    channel_block_impl(const std::string& name, std::shared_ptr<Channel> channel,
                       const std::string& block_tag)
        : gr::sync_block(name, streams(channel->inputs()), streams(channel->outputs())), d_channel(channel),
          d_block_tag(pmt::intern(block_tag))
    {
        set_tag_propagation_policy(channel->inputs() == 1 ? TPP_ALL_TO_ALL : TPP_ONE_TO_ONE);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, d_block_tag);
        int done = 0;
        for (const tag_t& tag : tags) {
            const int position = tag.offset - nitems_read(0);
            process(inputs, outputs, done, position - done);
            d_channel->start_block();
            done = position;
        }
        process(inputs, outputs, done, count - done);
        return count;
    }

protected:
    void process(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs, int first,
                 int count)
    {
        std::vector<const gr_complex*> in;
        std::vector<gr_complex*> out;
        for (const void* input : inputs)
            in.push_back(static_cast<const gr_complex*>(input) + first);
        for (void* output : outputs)
            out.push_back(static_cast<gr_complex*>(output) + first);
        d_channel->process(in.data(), out.data(), count);
    }

    std::shared_ptr<Channel> d_channel;
    pmt::pmt_t d_block_tag;
};

/// A radio's sink must be given the end of a burst, though no input follows it. So at a `tx_eob` this runs
/// ahead by its latency, on zeros, and then leaves out as many outputs.
class late_channel_block : public channel_block_impl
{
public:
    late_channel_block(const std::string& name, std::shared_ptr<Channel> channel)
        : gr::sync_block(name, streams(1), streams(channel->outputs())),
          channel_block_impl(name, channel, ""), d_latency(channel->latency())
    {
        set_tag_propagation_policy(TPP_DONT);
        set_fixed_rate(false);
        set_min_noutput_items(2 * d_latency);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        int count = std::min(available[0], d_ahead ? d_ahead : room - d_latency);
        std::vector<tag_t> tags, ends;
        get_tags_in_window(ends, 0, 0, count, pmt::intern("tx_eob"));
        if (!ends.empty())
            count = ends[0].offset - nitems_read(0) + 1;
        get_tags_in_window(tags, 0, 0, count);
        for (tag_t& tag : tags) {
            tag.offset += d_latency;
            for (size_t port = 0; port < outputs.size(); port++)
                add_item_tag(port, tag);
        }
        process(inputs, outputs, 0, count);
        consume_each(count);
        const int made = d_ahead ? 0 : count;
        d_ahead -= count - made;
        if (ends.empty())
            return made;
        const std::vector<gr_complex> zeros(d_latency);
        gr_vector_void_star rest;
        for (void* output : outputs)
            rest.push_back(static_cast<gr_complex*>(output) + made);
        process({zeros.data()}, rest, 0, d_ahead); // after a burst shorter than the latency
        const int owed = d_latency - std::exchange(d_ahead, d_latency);
        process({zeros.data()}, rest, 0, owed);
        return made + owed;
    }

private:
    int d_latency, d_ahead = 0;
};

} // namespace

channel_block::sptr channel_block::make(const std::string& name, std::shared_ptr<Channel> channel,
                                        const std::string& block_tag)
{
    if (channel->latency() > 0)
        return gnuradio::make_block_sptr<late_channel_block>(name, std::move(channel));
    return gnuradio::make_block_sptr<channel_block_impl>(name, std::move(channel), block_tag);
}

} // namespace gr::lorafhss
