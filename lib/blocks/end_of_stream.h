#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <optional>

namespace gr::lorafhss
{

/// End-of-stream detection. In: a running block and one of its inputs. Out: the items left there, or nothing
/// while more may come.
inline std::optional<int> remaining_input(const gr::block& block, int input)
{
    const buffer_reader_sptr reader = block.detail()->input(input);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
}

} // namespace gr::lorafhss
