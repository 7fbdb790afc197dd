#pragma once

#include <complex>
#include <mutex>

namespace gr::lorafhss
{

/// A channel emulator. Its output does not depend on how the stream is cut into pieces.
class Channel
{
public:
    virtual ~Channel() = default;

    virtual int inputs() const = 0;
    virtual int outputs() const = 0;
    /// In samples.
    virtual int latency() const { return 0; }

    virtual void process(const std::complex<float>* const* in, std::complex<float>* const* out,
                         int count) = 0;

    /// Starts a new block of block fading at the next sample.
    virtual void start_block() {}

protected:
    std::mutex d_mutex; // settings change while the flowgraph runs
};

} // namespace gr::lorafhss
