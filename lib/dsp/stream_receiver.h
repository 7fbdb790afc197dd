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
    using Value = std::variant<std::monostate, bool, long, double, std::string, std::vector<double>>;

    enum class Kind { packet, header, diagnostic, residue };

    Kind kind = Kind::packet;
    std::vector<uint8_t> payload;
    std::map<std::string, Value> metadata; // `time` counts from the receiver's first sample

    std::vector<std::complex<float>> samples{}; // of a residue

    double& number(const std::string& key) { return std::get<double>(metadata.at(key)); }
    double number(const std::string& key) const { return std::get<double>(metadata.at(key)); }

    /// Turns the report into a diagnostic. docs/diagnostics.md lists the events and the reasons.
    Report as(const std::string& event, const std::string& reason = {}) &&
    {
        kind = Kind::diagnostic;
        payload.clear();
        metadata.erase("crc_ok");
        metadata["event"] = event;
        if (!reason.empty())
            metadata["reason"] = reason;
        return std::move(*this);
    }
};

/// What a receiver reports besides packets and headers. None of it changes a packet.
struct Diagnostics {
    bool losses = false, details = false, residue = false;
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

    virtual void set_diagnostics(Diagnostics wanted) = 0;

    /// While hurried, a receiver leaves out optional work, and counts each piece as shed.
    void set_hurried(bool hurried) { d_hurried = hurried; }
    bool is_hurried() const { return d_hurried; }
    virtual uint64_t shed() const { return 0; }

private:
    bool d_hurried = false;
};

} // namespace gr::lorafhss
