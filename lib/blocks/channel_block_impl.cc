#include "blocks/channel_block.h"
#include <gnuradio/io_signature.h>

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
        declare_sample_delay(channel->latency());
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

private:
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

} // namespace

channel_block::sptr channel_block::make(const std::string& name, std::shared_ptr<Channel> channel,
                                        const std::string& block_tag)
{
    return gnuradio::make_block_sptr<channel_block_impl>(name, std::move(channel), block_tag);
}

} // namespace gr::lorafhss
