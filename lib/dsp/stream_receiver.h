#pragma once

#include <complex>
#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace gr::lorafhss
{

/// What a receiver found.
struct Report {
    using Value = std::variant<std::monostate, bool, long, double, std::string>;

    enum class Kind { packet, header, diagnostic };

    Kind kind = Kind::packet;
    std::vector<uint8_t> payload;
    std::map<std::string, Value> metadata; // `time` counts from the receiver's first sample

    /// Turns a header's report into the news that no packet came of it.
    Report lost(const std::string& reason) &&
    {
        kind = Kind::diagnostic;
        payload.clear();
        metadata.erase("crc_ok");
        metadata["event"] = std::string("lost");
        metadata["reason"] = reason;
        return std::move(*this);
    }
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

    /// Whether to make diagnostic reports. They change no packet.
    virtual void set_diagnosing(bool diagnosing) = 0;

    /// While hurried, a receiver leaves out optional work, and counts each piece as shed.
    virtual void set_hurried(bool) {}
    virtual uint64_t shed() const { return 0; }
};

} // namespace gr::lorafhss
