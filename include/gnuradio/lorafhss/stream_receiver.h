#pragma once

#include <complex>
#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace gr::lorafhss
{

/// A packet or a header that a receiver found.
struct Report {
    using Value = std::variant<std::monostate, bool, long, double, std::string>;

    bool header_only = false;
    std::vector<uint8_t> payload;
    std::map<std::string, Value> metadata; // `time` counts from the receiver's first sample
};

/// A receiver of any PHY. What it reports does not depend on how the stream is cut into pieces.
class StreamReceiver
{
public:
    virtual ~StreamReceiver() = default;

    virtual int antennas() const = 0;
    virtual double sample_rate() const = 0;

    /// Takes `count` samples from each antenna.
    virtual std::vector<Report> push(const std::complex<float>* const* antennas, size_t count) = 0;

    /// Ends the stream and reports what is left. The next sample starts a new stream.
    virtual std::vector<Report> finish() = 0;

    /// While hurried, a receiver leaves out optional work, and counts each piece as shed.
    virtual void set_hurried(bool) {}
    virtual uint64_t shed() const { return 0; }
};

} // namespace gr::lorafhss
