#pragma once

#include "channel/channel.h"
#include <gnuradio/sync_block.h>

namespace gr::lorafhss
{

/// The GNU Radio block around a channel emulator.
///
/// In: a complex stream for each of the Channel's inputs. Out: one for each of its outputs, with the tags.
class channel_block : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<channel_block>;

    /// Each tag whose key is `block_tag` starts a block of fading. Empty stands for none.
    static sptr make(const std::string& name, std::shared_ptr<Channel> channel, const std::string& block_tag);
};

} // namespace gr::lorafhss
