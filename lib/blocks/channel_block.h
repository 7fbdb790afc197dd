#pragma once

#include "channel/channel.h"
#include <gnuradio/sync_block.h>

namespace gr::lorafhss
{

/// Runs a Channel in a flowgraph.
class channel_block : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<channel_block>;

    /// Each tag whose key is `block_tag` starts a block of fading. Empty stands for none.
    static sptr make(const std::string& name, std::shared_ptr<Channel> channel, const std::string& block_tag);
};

} // namespace gr::lorafhss
